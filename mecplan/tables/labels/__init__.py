"""What the labels of a study say was done to each row."""
