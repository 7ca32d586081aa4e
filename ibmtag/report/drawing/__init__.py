"""The style, axes and maps that figures are drawn on."""
