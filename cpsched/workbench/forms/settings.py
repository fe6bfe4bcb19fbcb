"""The reading options that have no form of their own."""

from cpsched.errors import require
from cpsched.files.settings import OPTIONS, READING, YARD, Option, Settings, options_of
from cpsched.workbench.forms.typed import Field, Typed
from cpsched.workbench.store.inputs import Inputs


def _field(option: Option) -> Field:
    about = option.about
    if option.shape is bool:
        return Field(option.name, about.label, [("", "no"), ("yes", "yes")])
    choices = [("", about.hint or "as the file shows"), *about.choices.items()] if about.choices else []
    return Field(option.name, about.label, choices, about.hint)


GROUPS = {group: [_field(own) for own in OPTIONS.values() if own.about.group == group] for group in (YARD, READING)}
SETTINGS = {field.name: field for group in GROUPS.values() for field in group}


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}={own}" for name, own in value.items())
    if isinstance(value, tuple):
        return "; ".join(value)
    return "yes" if value is True else f"{value:g}" if isinstance(value, float) else str(value)


def shown_settings(profile: Settings) -> dict[str, str]:
    return dict.fromkeys(SETTINGS, "") | {name: _shown(value) for name, value in options_of(profile).items()}


def set_setting(draft: Inputs, typed: Typed) -> str:
    name, _, text = typed.changed
    require(name in SETTINGS, "the setting", name, "one of those on the page")
    draft.set(**{name: _value(name, text)})
    return f"{SETTINGS[name].label}: {text or 'as by default'}"


def rename(draft: Inputs, typed: Typed) -> str:
    draft.rename(typed.text("name"))
    return f"The name “{draft.about.name}”"


def _value(name: str, text: str) -> object:
    field, option = SETTINGS[name], OPTIONS[name]
    require(not field.options or text in dict(field.options), f"“{field.label}”", text, "one from the list")
    texts = [part.strip() for part in text.split(";") if part.strip()] if option.shape in (dict, tuple) else [text]
    return option.from_texts(texts) if text else None
