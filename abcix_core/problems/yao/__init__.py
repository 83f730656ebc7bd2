"""The functions of Yao, Liu and Lin (1999), plain, shifted and rotated."""
