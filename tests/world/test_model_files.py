"""URDF and mesh files as people save them, and with mistakes in them."""

import random
import re
from contextlib import suppress

import pytest

from tamp_gym.errors import InputError
from tamp_gym.world import Mesh, robot_from_urdf

OBJ = "# pièce\nv 0 0 0\nv .1 0 0\nv 0 .1 0\nv 0 0 .1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n"
STL = "solid\nfacet\nvertex 0 0 0\nvertex .1 0 0\nvertex 0 .1 .1\nendfacet\nendsolid\n"
DAE = """<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="cm" meter="0.01"/></asset><library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="9">0 0 0 10 0 0 0 10 10</float_array><technique_common>
<accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="s"><node id="n">
<instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""
URDF = """<robot name="é">
<link name="foot"><collision><geometry><mesh filename="package://p/pièce 1.obj"/></geometry>
</collision></link><link name="hand"/>
<link name="arm"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
<joint name="lift" type="prismatic"><parent link="foot"/><child link="arm"/>
<origin xyz="0 0 0.4"/><axis xyz="0 0 2"/><limit lower="0" upper="0.3"/></joint>
<joint name="turn" type="continuous"><parent link="arm"/><child link="hand"/>
<origin xyz="0.3 0 0"/></joint>
</robot>"""
MESHES = {"a.obj": OBJ, "a.stl": STL, "a.dae": DAE}


def load(folder, text, encoding="utf-8", gripper="suction"):
    (folder / "pièce 1.obj").write_text(OBJ, encoding)
    (folder / "arm.urdf").write_text(text, encoding)
    return robot_from_urdf(folder / "arm.urdf", "hand", gripper)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding):
    assert load(tmp_path, URDF.replace("\n", "\r\n"), encoding) == load(tmp_path, URDF)
    for name, text in MESHES.items():
        (tmp_path / name).write_text(text.replace("\n", "\r\n"), encoding)
        assert Mesh.load(tmp_path / name)[0].size == pytest.approx((0.1, 0.1, 0.1))


@pytest.mark.parametrize(("old", "new", "message"), [
    ("0 0 0.4", "0 0 0,4", "line 6.*decimal point"),
    ("0 0 0.4", "0 0 nan", "line 6.*finite"),
    ('parent link="arm"', 'parent link="arn"', "line 7.*Did you mean 'arm'"),
    ('parent link="foot"', 'parent link="hand"', "cycle"),
    ("1.obj", "2.obj", "line 2.*Did you mean 'pièce 1.obj'"),
    ("continuous", "floating", "line 7.*floating"),
    ("<robot", '<!DOCTYPE r [<!ENTITY a "b">]><robot', "line 1.*entities"),
])  # fmt: skip
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"arm.urdf.*{message}"):
        load(tmp_path, URDF.replace(old, new))


def test_a_parallel_gripper_needs_fingers(tmp_path):
    with pytest.raises(InputError, match="no fingers"):
        load(tmp_path, URDF, gripper="parallel")


@pytest.mark.parametrize("name", ["arm.urdf", *MESHES])
def test_a_mutated_file_gives_a_result_or_our_error(tmp_path, name):
    rng, words = random.Random(0), re.split(r'([\s"<>])', MESHES.get(name, URDF))
    for trial in range(60):
        changed = list(words)
        changed[rng.randrange(len(words))] = rng.choice([*words, *["nan", "-1", "1e99", "0"] * 9])
        with suppress(InputError):
            if name in MESHES:
                (path := tmp_path / f"{trial}{name}").write_text("".join(changed), "utf-8")
                assert Mesh.load(path, concave=trial % 2 == 0)
            else:
                assert load(tmp_path, "".join(changed)).home
