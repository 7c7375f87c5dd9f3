"""What the app shows of a study or a store: pictures, words and files. Nothing here is a widget."""
