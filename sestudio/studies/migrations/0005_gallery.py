from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("studies", "0004_usage"),
    ]

    operations = [
        migrations.AddField(
            model_name="study",
            name="gallery",
            field=models.CharField(
                blank=True,
                help_text="The name of the gallery study that it is a run of.",
                max_length=40,
            ),
        ),
    ]
