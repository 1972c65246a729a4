"""From YAML to checked objects, in four steps: `reading`, `references`, `expansion` and `targets`."""
