"""Reading and checking what users write. Stock files and scenario files share all of it."""
