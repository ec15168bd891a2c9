name: napari-gsr
display_name: GSR image restoration
