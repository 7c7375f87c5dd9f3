"""The app that `translocator explore` serves: widgets over the views of `report`."""
