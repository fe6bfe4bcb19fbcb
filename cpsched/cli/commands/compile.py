"""`cpsched compile`."""

from cpsched.cli.command import Failure


def compile() -> None:
    """Compile everything now, so that no later command has to.

    Example: cpsched compile
    """
    from cpsched.cli.progress import compile_with_progress
    from cpsched.engine.jit import cache_folder
    from cpsched.live.simulation.warmup import ALL_PARTS

    if (folder := cache_folder()) is None:
        raise Failure("there is no folder to keep the compiled code in; set NUMBA_CACHE_DIR to one that can be written")
    seconds = compile_with_progress(ALL_PARTS)
    print(f"Compiled in {seconds:.0f} s, into {folder}" if seconds else f"All is compiled already, in {folder}")
