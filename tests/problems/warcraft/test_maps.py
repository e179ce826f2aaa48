import numpy as np
import pytest
import torch
from PIL import Image

from inferopt.problems import InputError
from inferopt.problems.support import cache
from inferopt.problems.warcraft import TruncatedResNet, Warcraft
from inferopt.problems.warcraft.files import read_costs, read_maps
from inferopt.problems.warcraft.generator import generate_map
from inferopt.problems.warcraft.terrain import TERRAIN_COLOURS, TERRAIN_COSTS

from support import TINY_WARCRAFT, assert_near, refusal, succeed


def images_of(samples):
    return np.stack([sample.instance.image for sample in samples])


def test_generated_maps_have_the_statistics_of_real_ones():
    samples = Warcraft({"n_train": 100}).load("train")
    costs = np.stack([sample.instance.costs for sample in samples])
    colours = images_of(samples).reshape(-1, 12, 8, 12, 8, 3).mean((2, 4))
    shares = [(costs == cost).mean() for cost in TERRAIN_COSTS]
    assert_near(shares, [0.26, 0.37, 0.09, 0.17, 0.11], 0.05)
    assert_near([colours[costs == cost].mean(0) for cost in TERRAIN_COSTS], TERRAIN_COLOURS, 6)
    assert_near((costs[:, 1:] == costs[:, :-1]).mean(), 0.69, 0.06)


def test_a_map_depends_on_its_split_index_and_seed_alone():
    few = images_of(Warcraft({"size": 4, "n_val": 3}).load("val"))
    cache.clear(cache.generated_folder())
    many = Warcraft({"size": 4, "n_val": 25})
    assert np.array_equal(few, images_of(many.load("val"))[:3])
    others = [*many.load("val"), *many.load("test"), *Warcraft({"size": 4, "seed": 1}).load("val")]
    assert len({sample.instance.image.tobytes() for sample in others}) == len(others)


def test_a_damaged_cache_entry_is_rebuilt():
    problem = Warcraft({"size": 3, "n_train": 2})
    before = images_of(problem.load("train"))
    for entry in cache.generated_folder().rglob("*.npz"):
        content = bytearray(entry.read_bytes())
        content[1000] ^= 0xFF
        entry.write_bytes(content)
    assert np.array_equal(before, images_of(problem.load("train")))


def test_symmetries_keep_the_target_optimal():
    problem, rng = Warcraft({"n_train": 1}), np.random.default_rng(0)
    moved = [problem.augment(problem.load("train")[0], rng) for _ in range(20)]
    assert len({sample.instance.image.tobytes() for sample in moved}) == 4
    for sample in moved:
        assert_near(problem.cost(sample.y_true, sample.instance), sample.reference)
        assert_near(problem.methods()["networkx"](sample.instance, 1).cost, sample.reference)


def test_the_encoder_is_the_papers_and_takes_any_grid():
    encoder = TruncatedResNet()
    theta = encoder(torch.randint(256, (2, 24, 40, 3), dtype=torch.uint8))
    assert sum(weights.numel() for weights in encoder.parameters()) == 83_520
    assert theta.shape == (2, 3, 5)
    assert (theta < 0).all()


@pytest.fixture
def dataset(tmp_path):
    """Seven 5×5 training maps in the official layout, split in two parts."""
    samples = Warcraft({"size": 5, "n_train": 7}).load("train")
    folder = tmp_path / "5x5"
    folder.mkdir()
    arrays = {
        "maps": images_of(samples),
        "vertex_weights": np.array([s.instance.costs for s in samples], np.float16),
        "shortest_paths": np.array([s.y_true for s in samples], np.uint8),
    }
    for name, array in arrays.items():
        np.save(folder / f"train_{name}_part0.npy", array[:4])
        np.save(folder / f"train_{name}_part1.npy", array[4:])
    return folder, samples


def test_split_parts_are_joined_and_memory_mapped(dataset):
    folder, samples = dataset
    loaded = Warcraft({"path": folder}).load("train")
    assert np.array_equal(images_of(loaded), images_of(samples))
    assert_near([s.reference for s in loaded], [s.reference for s in samples], 0.02)
    owner = loaded[5].instance.image
    while not isinstance(owner, np.memmap) and owner is not None:
        owner = owner.base
    assert owner is not None
    assert len(Warcraft({"path": folder.parent, "size": 5, "n_train": 5}).load("train")) == 5


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("maps_part0", lambda file: file.unlink(), "part0.npy is missing"),
        ("maps_part1", lambda file: file.unlink(), "a part is missing"),
        ("maps_part1", lambda file: file.write_bytes(file.read_bytes()[:-9]), "truncated"),
        ("maps_part1", lambda file: file.write_bytes(file.read_bytes()[:20]), "truncated"),
        ("maps_part0", lambda file: file.write_bytes(b""), "not a NumPy"),
        ("maps_part0", lambda file: np.save(file, np.array([{}])), "Python objects"),
        ("maps_part0", lambda file: np.save(file, np.load(file)[..., 0]), "maps are uint8"),
        ("vertex_weights_part0", lambda file: np.save(file, np.load(file)[1:]), "its maps need"),
        ("vertex_weights_part1", lambda file: np.save(file, -np.load(file)), "row 0, column 0"),
        ("shortest_paths_part0", lambda file: np.save(file, 0 * np.load(file)), "not a 0/1 path"),
    ],
)
def test_a_bad_data_file_is_named(dataset, name, damage, message):
    damage(dataset[0] / f"train_{name}.npy")
    with pytest.raises(InputError, match=message):
        Warcraft({"path": dataset[0]}).load("train")


IMAGE = np.random.default_rng(0).integers(0, 5, (16, 24, 3), dtype=np.uint8) * 60


@pytest.mark.parametrize(
    "array",
    [IMAGE, IMAGE[None], IMAGE / 255, IMAGE.astype(">i4"), IMAGE.transpose(2, 0, 1), IMAGE * 1.0],
)
def test_arrays_as_people_save_them_give_the_same_map(tmp_path, array):
    np.save(tmp_path / "map.npy", array)
    assert np.array_equal(read_maps(tmp_path / "map.npy")[0].image, IMAGE)


@pytest.mark.parametrize(("name", "mode"), [("a.png", "RGBA"), ("a.PNG", "P"), ("a.bmp", "RGB")])
def test_images_as_people_save_them_give_the_same_map(tmp_path, name, mode):
    Image.fromarray(IMAGE).convert(mode, palette=Image.Palette.ADAPTIVE).save(tmp_path / name)
    assert np.array_equal(read_maps(tmp_path / name)[0].image, IMAGE)


@pytest.mark.parametrize(
    ("mode", "size", "message"),
    [("RGB", (50, 48), "pixels per cell"), ("RGB", (8, 8000), "limit"), ("L", (8, 8), "greyscale")],
)
def test_unusable_images_are_refused(tmp_path, mode, size, message):
    Image.new(mode, size).save(tmp_path / "map.png")
    with pytest.raises(InputError, match=message):
        read_maps(tmp_path / "map.png")


def test_maps_and_costs_are_not_taken_for_each_other(tmp_path):
    np.save(tmp_path / "image.npy", IMAGE)
    np.save(tmp_path / "costs.npy", np.ones((5, 12, 12)))
    with pytest.raises(InputError, match="inferopt predict"):
        read_costs(tmp_path / "image.npy")
    with pytest.raises(InputError, match="inferopt solve"):
        read_maps(tmp_path / "costs.npy")


def test_a_scaled_picture_needs_a_key_and_grey_is_refused():
    succeed("train", *TINY_WARCRAFT, "trainer.epochs=1")
    picture = Image.fromarray(generate_map(np.random.default_rng(0), 6)[0])
    picture.save("map.png")
    picture.resize((96, 96), Image.Resampling.NEAREST).save("double.png")
    picture.convert("L").convert("RGB").save("grey.png")
    plain = succeed("predict", "latest", "map.png")
    assert ("grid: 6×6" in plain.stderr, "Note" in plain.stderr) == (True, False)
    assert "'problem.grid=[12,12]'" in refusal("predict", "latest", "double.png")
    assert succeed("predict", "latest", "double.png", "problem.grid=6").stdout == plain.stdout
    assert "greyscale" in refusal("predict", "latest", "grey.png")
