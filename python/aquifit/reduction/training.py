Training = reduced_parts = None
