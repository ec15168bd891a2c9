name: napari-gsr
display_name: GSR image restoration
visibility: public
categories: [Image Processing]
contributions:
  commands:
    - id: napari-gsr.restore
      title: Restore image
      python_name: napari_gsr.viewer.restore_dock:RestoreImage
    - id: napari-gsr.degrade
      title: Degrade image
      python_name: napari_gsr.viewer.degrading.degrade_dock:DegradeImage
    - id: napari-gsr.read_measurements
      title: Open compressive-sensing measurements
      python_name: napari_gsr.viewer.opening.file_layers:get_reader
    - id: napari-gsr.sample_text
      title: Make a photograph with burnt-in text
      python_name: napari_gsr.viewer.opening.samples:text
    - id: napari-gsr.sample_blur
      title: Make a shaken photograph
      python_name: napari_gsr.viewer.opening.samples:blur
    - id: napari-gsr.sample_noise
      title: Make a noisy photograph
      python_name: napari_gsr.viewer.opening.samples:noise
    - id: napari-gsr.sample_measurements
      title: Make measurements of a photograph
      python_name: napari_gsr.viewer.opening.samples:measurements
  widgets:
    - command: napari-gsr.restore
      display_name: Restore image
    - command: napari-gsr.degrade
      display_name: Degrade image
  readers:
    - command: napari-gsr.read_measurements
      filename_patterns: ["*.npz"]
  sample_data:
    - command: napari-gsr.sample_text
      key: inpaint
      display_name: Burnt-in text (inpaint)
    - command: napari-gsr.sample_blur
      key: deblur
      display_name: Camera shake (deblur)
    - command: napari-gsr.sample_noise
      key: denoise
      display_name: Noise (denoise)
    - command: napari-gsr.sample_measurements
      key: recover
      display_name: 25% of measurements (recover)
  menus:
    napari/layers/filter:
      - command: napari-gsr.restore
