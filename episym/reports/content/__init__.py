"""What a document says: the model, the steps, the result, an example and the verdict."""
