//! The imports of the source point one way.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{Snapshot, checkout};

/// Each imports only those before it.
const LAYERS: [&str; 9] =
    ["genome", "model", "formats", "workdir", "cli", "capture", "stages", "tools", "fuzz"];

/// The paths from the crate's root that a file names, each cut to its first two modules.
fn imports(file: &str, code: &str) -> Vec<Vec<String>> {
    let mut own: Vec<&str> =
        file.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
    let mut found = Vec::new();
    for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
        if line.starts_with("mod tests {") {
            own.push("tests");
        }
        for path in line.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter)) {
            let steps: Vec<&str> = path.split("::").collect();
            let ups = steps.iter().take_while(|&&step| step == "super").count();
            let whole = match steps[..] {
                ["crate", _, ..] => steps[1..].to_vec(),
                _ if ups > 0 && steps.len() > 1 => {
                    [&own[..own.len() - ups], &steps[ups..]].concat()
                }
                _ => continue,
            };
            found.push(whole.into_iter().take(2).map(String::from).collect());
        }
    }
    found
}

/// The imports that a file must not have. A list in braces hides its members, so it counts too.
fn offences(file: &str, code: &str) -> Vec<String> {
    let own: Vec<&str> = file.split('/').collect();
    let rank = |layer: &str| LAYERS.iter().position(|known| *known == layer);
    let is_allowed = |path: &[String]| match (own[0], &*path[0]) {
        ("stages", "stages") => path.get(1).is_some_and(|stage| stage == own[1]),
        // `sv-call` reaches the stages by their public paths, in a macro.
        ("tools", "") => true,
        (from, to) => rank(to).is_some() && rank(to) <= rank(from),
    };
    let wrong = imports(file, code).into_iter().filter(|path| !is_allowed(path));
    wrong.map(|path| format!("{file}: {}", path.join("::"))).collect()
}

#[test]
fn no_layer_imports_a_later_one_and_no_stage_another() {
    let source = Snapshot::of(checkout("src"));
    // The unit tests of a stage may run the stages before it.
    let is_product = |file: &&str| file.ends_with(".rs") && !file.contains("/tests");
    let is_in_a_layer = |file: &&str| file.contains('/') && !file.starts_with("bin/");
    let files: Vec<&str> = source.names().filter(is_product).filter(is_in_a_layer).collect();
    let code = |file: &str| std::fs::read_to_string(checkout("src").join(file)).unwrap();
    let found: Vec<String> = files.iter().flat_map(|file| offences(file, &code(file))).collect();
    assert_eq!(found, [""; 0]);
    assert!(LAYERS.iter().all(|layer| files.iter().any(|file| file.starts_with(layer))));
}

#[test]
fn a_wrong_import_is_seen_however_it_is_spelled() {
    for code in ["use crate::stages::join::A;", "super::super::join::run()", "use crate::{a, b};"] {
        assert_eq!(offences("stages/scan/grid.rs", code).len(), 1, "{code}");
    }
    assert_eq!(offences("workdir/mod.rs", "use crate::cli::Job;"), ["workdir/mod.rs: cli::Job"]);
}

/// The module of the source file that defines what a path names, through the `use` lines of its parents.
fn home(path: &[String], uses: &BTreeMap<Vec<String>, Vec<Vec<String>>>) -> Vec<String> {
    let length = (0..=path.len()).rev().find(|&length| uses.contains_key(&path[..length])).unwrap();
    let is_passed_on = |used: &&Vec<String>| {
        length < path.len() && used.last() == path.get(length) && used[..] != *path
    };
    uses[&path[..length]]
        .iter()
        .find(is_passed_on)
        .map_or_else(|| path[..length].to_vec(), |used| home(used, uses))
}

/// The paths from the crate's root that the `use` lines of a module name, tests apart.
fn used_paths(module: &[String], code: &str) -> Vec<Vec<String>> {
    let product = code.split("\nmod tests {").next().unwrap();
    let lines = Vec::from_iter(product.lines().filter(|line| !line.trim_start().starts_with("//")))
        .join(" ");
    let mut paths = Vec::new();
    for (_, tree) in lines.split(';').filter_map(|statement| statement.rsplit_once("use ")) {
        let (head, names) =
            tree.split_once("::{").or_else(|| tree.rsplit_once("::")).unwrap_or_default();
        let mut base = module.to_vec();
        for step in head.split("::").filter(|&step| step != "self") {
            match step {
                "crate" => base.clear(),
                "super" => drop(base.pop()),
                _ => base.push(step.into()),
            }
        }
        let names = names.split([',', '}']).filter_map(|name| name.split_whitespace().next());
        paths.extend(names.map(|name| [&base[..], &[name.into()]].concat()));
    }
    paths
}

/// The modules that lie on a circle of imports. A module and its submodules are one unit, and may name each other.
fn on_circles(files: impl Iterator<Item = (String, String)>) -> Vec<String> {
    let parse = |(file, code): (String, String)| {
        let steps =
            file.trim_end_matches(".rs").split('/').filter(|step| !["mod", "lib"].contains(step));
        let module = Vec::from_iter(steps.map(String::from));
        (module.clone(), used_paths(&module, &code))
    };
    let uses = BTreeMap::from_iter(files.map(parse));
    let mut edges: Vec<_> = uses
        .iter()
        .flat_map(|(module, paths)| paths.iter().map(|path| (module.clone(), home(path, &uses))))
        .collect();
    edges.retain(|(from, to)| !from.starts_with(to) && !to.starts_with(from));
    loop {
        let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        if edges
            .extract_if(.., |(from, to)| !targets.contains(from) || !sources.contains(to))
            .count()
            == 0
        {
            return sources.iter().map(|module| module.join("::")).collect();
        }
    }
}

#[test]
fn no_files_import_one_another_in_a_circle() {
    let source = Snapshot::of(checkout("src"));
    let files = source.names().filter(|file| file.ends_with(".rs") && !file.contains("tests"));
    let read = |file: &str| {
        (file.to_owned(), std::fs::read_to_string(checkout("src").join(file)).unwrap())
    };
    assert_eq!(on_circles(files.map(read)), [""; 0]);
    let circle = [
        ("lib.rs", ""),
        ("a/mod.rs", "use c::C;"),
        ("a/b.rs", "use super::{C};"),
        ("a/c.rs", "use crate::a::b::B;"),
    ];
    assert_eq!(
        on_circles(circle.into_iter().map(|(file, code)| (file.into(), code.into()))),
        ["a::b", "a::c"]
    );
}
