"""Every figure of the manual: how it is measured, where it is kept, and the pages that show it."""
