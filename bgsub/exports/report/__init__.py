"""A page to browse the events in. Its markup, styles and scripts are in `page`."""
