"""Storm as a whole process, with its best sound settings: storm_peer.py QUESTION, a row as in compare.py."""

import json
import sys

import stormpy


def fault_tree(row):
    from stormpy import dft

    load = dft.load_dft_json_file if row["file"].endswith(".json") else dft.load_dft_galileo_file
    tree = dft.prepare_for_analysis(load[float](row["file"]))
    timed = row["measure"] == "unreliability"
    environment = dft.DftEnvironment()  # symmetry reduction and don't-care propagation are on
    environment.analysis_environment.use_modularisation = timed  # it has none for mean times
    query = f'Pmin=? [F<={row["time"]} "failed"]' if timed else 'Tmin=? [F "failed"]'
    return dft.analyze_dft(tree, stormpy.parse_properties(query), environment=environment)[0]


def automata(row):
    model, properties = stormpy.parse_jani_model(row["file"], property_filter=[row["property"]])
    if constants := ",".join(f"{name}={json.dumps(value)}" for name, value in row.get("constants", {}).items()):
        model, properties = stormpy.instantiate_constants(model, constants, properties)
    built = stormpy.build_model(model, properties)
    environment = stormpy.environments.sound()
    result = stormpy.model_checking(built, properties[0], only_initial_states=True, environment=environment)
    return result[built.initial_states[0]]


if __name__ == "__main__":
    question = json.loads(sys.argv[1])
    print("\n", float((automata if "property" in question else fault_tree)(question)))
