from inferopt.problems.support import cache


def test_a_cache_entry_that_is_damaged_anywhere_is_never_misread(tmp_path, monkeypatch):
    monkeypatch.setenv("INFEROPT_CACHE", str(tmp_path))

    def read():
        arrays = cache.cached_arrays("problem", {}, lambda: {"cost": 1.5, "order": [2, 0, 1]})
        return {name: array.tolist() for name, array in arrays.items()}

    expected = read()
    (file,) = tmp_path.rglob("*.npz")
    good = file.read_bytes()
    for place in range(len(good)):
        file.write_bytes(good[:place] + bytes([good[place] ^ 0x41]) + good[place + 1 :])
        assert read() == expected
