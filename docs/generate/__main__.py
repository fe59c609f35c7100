"""Write the generated files. Run it from the top of the repository, as `python -m docs.generate`."""

from docs.generate import generated_files

for path, text in generated_files().items():
    path.write_text(text, encoding="utf-8")
