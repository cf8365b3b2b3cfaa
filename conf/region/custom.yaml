# Your own files: region.path=FILE_OR_FOLDER. Windows that you do not set are chosen from the record.
name: custom
