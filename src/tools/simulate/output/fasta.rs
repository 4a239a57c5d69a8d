//! The reference, its index, and the mobile elements.

use std::io::Write;
use std::path::Path;

use anyhow::Result;

use crate::tools::simulate::genome::Genome;
use crate::workdir::store::AtomicFile;

const LINE_BASES: usize = 60;

pub(in crate::tools::simulate) fn write_reference(genome: &Genome, folder: &Path) -> Result<()> {
    let contigs = genome.names.iter().map(String::as_str).zip(&genome.contigs);
    write_indexed(folder, "ref.fa", contigs)?;
    let elements = genome.elements.iter().map(|element| (element.name, &element.consensus));
    write_indexed(folder, "elements.fa", elements)
}

fn write_indexed<'a>(
    folder: &Path,
    file_name: &str,
    sequences: impl Iterator<Item = (&'a str, &'a Vec<u8>)>,
) -> Result<()> {
    let mut fasta = AtomicFile::create(folder.join(file_name))?;
    let mut index = AtomicFile::create(folder.join(format!("{file_name}.fai")))?;
    let mut offset = 0;
    for (name, bases) in sequences {
        writeln!(fasta, ">{name}")?;
        offset += name.len() + 2;
        writeln!(index, "{name}\t{}\t{offset}\t{LINE_BASES}\t{}", bases.len(), LINE_BASES + 1)?;
        for line in bases.chunks(LINE_BASES) {
            fasta.write_all(line)?;
            fasta.write_all(b"\n")?;
            offset += line.len() + 1;
        }
    }
    fasta.commit()?;
    index.commit()
}
