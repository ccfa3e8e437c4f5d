"""Reading text, writing files safely, and who may open them."""
