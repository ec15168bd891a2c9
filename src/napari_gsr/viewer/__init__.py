"""The napari plugin: a folder for each thing that the user does, with its model beside its panel.

Only `launch.py`, `widgets` and the files named ``*_panel.py`` or ``*_dock.py`` import Qt.
"""
