"""Programs that start from the picks of sunmo: velocity sections, and prestack migration."""
