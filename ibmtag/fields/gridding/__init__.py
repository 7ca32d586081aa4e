"""The grid on which fish move, its land, and every field brought onto it."""
