"""Private: checks of the product against independent calculations, and the paper's study."""
