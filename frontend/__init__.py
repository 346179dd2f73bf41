"""The pages of the studio: views, forms, templates, figures and static files."""
