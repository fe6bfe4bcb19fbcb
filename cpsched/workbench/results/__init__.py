"""What has been worked out for a day. It is kept in files, so that showing a page solves nothing."""
