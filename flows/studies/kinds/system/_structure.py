"""A study's structure, in whichever form it comes."""

import hashlib
from dataclasses import dataclass

from failflow.errors import did_you_mean
from failflow.flows.studies.kinds.system._schema import Study
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.structure import Structure, from_cut_sets, from_path_sets, parse_fault_tree, parse_structure
from failflow.models.system import OpenPsaTree, read_open_psa
from failflow.toml_file import Location
from failflow.wording import listed


@dataclass(frozen=True)
class Layout:
    structure: Structure
    tree: OpenPsaTree | None = None
    file_digest: str | None = None

    def require_known(self, key: Location, name: str) -> None:
        known = dict.fromkeys((*self.structure.components, *self.structure.elements))
        if name not in known:
            cause = f"the structure has no element {name!r}"
            raise Refusal(key, cause, f"{did_you_mean(name, known)}Use it there, or remove it here.")


def layout_of(study: Study, links: Links) -> Layout:
    if study.open_psa_file:
        content = links.file("open_psa_file", study.open_psa_file)
        tree = read_open_psa(content, top_event=study.top_event)
        layout = Layout(tree.structure, tree, hashlib.sha256(content).hexdigest())
    elif sets := study.cut_sets or study.path_sets:
        layout = Layout((from_cut_sets if study.cut_sets else from_path_sets)(sets))
    else:
        parse = parse_structure if study.fault_tree is None else parse_fault_tree
        layout = Layout(parse(study.structure or study.fault_tree or "", study.blocks, shared=study.shared))
    structure, described = layout.structure, {*study.elements, *(layout.tree.elements if layout.tree else ())}
    if both := [name for name in study.blocks if name in study.elements]:
        raise Refusal(("elements", both[0]), "it is the name of a block too", "Rename one.")
    pairs = zip(structure.elements, structure.components, strict=True)
    if missing := list(dict.fromkeys(own for name, own in pairs if not described & {name, own})):
        if layout.tree:
            raise layout.tree.unread[missing[0]]
        unused = {*study.elements, *study.blocks} - set(structure.components)
        raise Refusal(
            study.form,
            f"it names {listed([repr(name) for name in missing])}, which [elements] lacks",
            f"{did_you_mean(missing[0], sorted(unused))}Give each element a law or a reliability there.",
        )
    for name in sorted(study.elements.keys() - {*structure.components, *structure.elements}):
        layout.require_known(("elements", name), name)
    return layout
