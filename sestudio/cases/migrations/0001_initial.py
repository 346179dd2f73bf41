import uuid

import django.db.models.deletion
import django.db.models.manager
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("teams", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Blob",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("content", models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name="StoredNetwork",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("name", models.CharField(max_length=200)),
                ("file_name", models.CharField(blank=True, max_length=255)),
                ("warnings", models.JSONField(default=list)),
                ("bus_count", models.PositiveIntegerField()),
                ("branch_count", models.PositiveIntegerField()),
                ("credit", models.TextField(blank=True)),
                (
                    "archive",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cases.blob",
                    ),
                ),
                (
                    "bin_entry",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="teams.binentry",
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "parent",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="cases.storednetwork",
                    ),
                ),
                (
                    "team",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="teams.team",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cases.blob",
                    ),
                ),
            ],
            options={
                "verbose_name": "network",
                "ordering": ("-created_at", "id"),
                "abstract": False,
            },
            managers=[
                ("live", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="StoredMeasurementSet",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("name", models.CharField(max_length=200)),
                ("file_name", models.CharField(blank=True, max_length=255)),
                ("warnings", models.JSONField(default=list)),
                ("measurement_count", models.PositiveIntegerField()),
                ("plan", models.JSONField(null=True)),
                ("choices", models.JSONField(default=dict)),
                ("tag_map_name", models.CharField(blank=True, max_length=200)),
                (
                    "archive",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cases.blob",
                    ),
                ),
                (
                    "bin_entry",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="teams.binentry",
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "parent",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="cases.storedmeasurementset",
                    ),
                ),
                (
                    "team",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="teams.team",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cases.blob",
                    ),
                ),
                (
                    "network",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="measurement_sets",
                        to="cases.storednetwork",
                    ),
                ),
            ],
            options={
                "verbose_name": "measurement set",
                "ordering": ("-created_at", "id"),
                "abstract": False,
            },
            managers=[
                ("live", django.db.models.manager.Manager()),
            ],
        ),
        migrations.CreateModel(
            name="StoredTagMap",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("file_name", models.CharField(max_length=255)),
                ("content", models.BinaryField()),
                ("tag_count", models.PositiveIntegerField()),
                ("warnings", models.JSONField(default=list)),
                (
                    "network",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="cases.storednetwork",
                    ),
                ),
            ],
            options={
                "verbose_name": "tag map",
                "ordering": ("-created_at", "id"),
            },
        ),
        migrations.AddIndex(
            model_name="storednetwork",
            index=models.Index(
                fields=["team", "-created_at"], name="cases_store_team_id_b53e1e_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="storedmeasurementset",
            index=models.Index(
                fields=["team", "-created_at"], name="cases_store_team_id_0cabf6_idx"
            ),
        ),
    ]
