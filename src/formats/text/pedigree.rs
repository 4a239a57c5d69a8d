//! PED files: family, person, father, mother, sex and phenotype.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::{read_to_string, split_rows};

/// What stands for a parent or a sex that is not known, in lower case.
const UNKNOWN: [&str; 7] = ["0", "", ".", "-", "-9", "na", "unknown"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Person {
    pub name: String,
    /// The father and the mother.
    pub parents: [Option<String>; 2],
    pub is_male: Option<bool>,
}

pub(crate) fn read_pedigree(path: &Path) -> Result<Vec<Person>> {
    let (mut people, mut rows) = (Vec::<Person>::new(), Vec::new());
    for (rank, row) in split_rows(&read_to_string(path)?, path).into_iter().enumerate() {
        let sex = row.field(4, "sex")?.to_lowercase();
        let is_male = match &*sex {
            "1" | "m" | "male" => Some(true),
            "2" | "f" | "female" => Some(false),
            _ if UNKNOWN.contains(&&*sex) || sex == "other" || sex == "u" => None,
            _ if rank == 0 && (sex.contains("sex") || sex.contains("gender")) => continue,
            _ => bail!(
                row.error(format!("give the sex as 1 for male, 2 for female or 0, not {sex:?}"))
            ),
        };
        let parents = [2, 3].map(|column| {
            Some(row.fields[column].clone())
                .filter(|name| !UNKNOWN.contains(&&*name.to_lowercase()))
        });
        let person = Person { name: row.fields[1].clone(), parents, is_male };
        let name = &person.name;
        ensure!(
            !person.parents.contains(&Some(name.clone())),
            row.error(format!("{name:?} is their own parent"))
        );
        match people.iter().find(|known| known.name == *name) {
            Some(known) => ensure!(
                *known == person,
                row.error(format!("{name:?} has another row that says otherwise"))
            ),
            None => {
                people.push(person);
                rows.push(row);
            }
        }
    }
    for (child, row) in people.iter().zip(rows) {
        for (parent, (role, is_male)) in
            child.parents.iter().zip([("father", true), ("mother", false)])
        {
            if let Some(parent) = people.iter().find(|known| {
                Some(&known.name) == parent.as_ref() && known.is_male == Some(!is_male)
            }) {
                bail!(row.error(format!(
                    "the {role} {:?} has the other sex; column 3 is the father, and 4 the mother",
                    parent.name
                )));
            }
        }
    }
    ensure!(!people.is_empty(), "{} lists nobody", path.display());
    Ok(people)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Person>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(file.path(), text)?;
        read_pedigree(file.path())
    }

    #[test]
    fn every_dialect_reads_alike_and_a_contradiction_is_refused() {
        let child =
            Person { name: "c".into(), parents: [Some("f".into()), None], is_male: Some(false) };
        for text in [
            "F c f 0 2 2\n",
            "\u{feff}FID\tIID\tPAT\tMAT\tSEX\tPHENO\r\nF\tc\tf\tNA\tFemale\t2\r\n",
            "# x\nF c f . F\nF c f . F",
        ] {
            assert_eq!(read(text).unwrap(), std::slice::from_ref(&child), "{text}");
        }
        for (text, cause) in [
            ("F c f", "sex"),
            ("F c c 0 1 1", "own parent"),
            ("F c f 0 1 1\nF f 0 0 2 1", "other sex"),
            ("F c 0 0 1\nG c 0 0 2", "line 2"),
            ("", "nobody"),
        ] {
            assert!(read(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
