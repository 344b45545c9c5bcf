"""The HTML report that every kind shares: `parts` to say what is in it, `charts` to draw, `page` to render."""
