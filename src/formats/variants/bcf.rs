//! BCF, turned into the text of the same VCF.

use std::{fs::File, io::Read, path::Path};

use anyhow::{Context, Result};
use rust_htslib::bcf::{self, HeaderRecord, Read as _};

pub(super) fn is_bcf(path: &Path) -> bool {
    fn has_magic(mut source: impl Read) -> bool {
        let mut magic = [0; 4];
        source.read_exact(&mut magic).is_ok() && magic == *b"BCF\x02"
    }
    // Looking at the start of a pipe would use it up.
    path.is_file()
        && (File::open(path).is_ok_and(has_magic)
            || File::open(path)
                .is_ok_and(|file| has_magic(flate2::read::MultiGzDecoder::new(file))))
}

/// The lines of the same VCF.
pub(super) fn lines(path: &Path) -> Result<impl Iterator<Item = Result<String>> + use<>> {
    let name = path.display().to_string();
    let damaged = move || format!("{name} is a damaged BCF file; write it again");
    crate::formats::text::ensure_whole(&File::open(path)?)
        .with_context(|| format!("cannot read {}", path.display()))?;
    let mut reader = bcf::Reader::from_path(path).with_context(&damaged)?;
    let header: Vec<_> = header(&reader).lines().map(|line| Ok(line.to_owned())).collect();
    let records = std::iter::from_fn(move || {
        let mut record = reader.empty_record();
        let line = reader.read(&mut record)?.and_then(|()| record.to_vcf_string());
        Some(line.map(|line| line.trim_end().to_owned()).with_context(&damaged))
    });
    Ok(header.into_iter().chain(records))
}

fn header(reader: &bcf::Reader) -> String {
    let mut text = String::new();
    for line in reader.header().header_records() {
        let (key, value) = match line {
            HeaderRecord::Generic { key, value } => (key, value),
            HeaderRecord::Filter { key, values }
            | HeaderRecord::Info { key, values }
            | HeaderRecord::Format { key, values }
            | HeaderRecord::Contig { key, values }
            | HeaderRecord::Structured { key, values } => {
                let fields = values.iter().filter(|(name, _)| *name != "IDX");
                let fields: Vec<_> =
                    fields.map(|(name, value)| format!("{name}={value}")).collect();
                (key, format!("<{}>", fields.join(",")))
            }
        };
        text += &format!("##{key}={value}\n");
    }
    text += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO";
    if reader.header().sample_count() > 0 {
        text += "\tFORMAT";
        for sample in reader.header().samples() {
            text += &format!("\t{}", String::from_utf8_lossy(sample));
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bcf_reads_like_its_vcf() {
        let folder = tempfile::tempdir().unwrap();
        let (text, binary) = (folder.path().join("a.vcf"), folder.path().join("a.bcf"));
        let vcf = "##fileformat=VCFv4.2\n##FILTER=<ID=PASS,Description=\"All filters passed\">\n\
            ##contig=<ID=c,length=900>\n##INFO=<ID=END,Number=1,Type=Integer,Description=\"End\">\n\
            ##FORMAT=<ID=GT,Number=1,Type=String,Description=\"Genotype\">\n\
            #CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ts\n\
            c\t100\tx\tA\t<DEL>\t30\tPASS\tEND=200\tGT\t0/1\n";
        std::fs::write(&text, vcf).unwrap();
        let mut reader = bcf::Reader::from_path(&text).unwrap();
        let header = bcf::Header::from_template(reader.header());
        let mut writer = bcf::Writer::from_path(&binary, &header, false, bcf::Format::Bcf).unwrap();
        reader.records().for_each(|record| writer.write(&record.unwrap()).unwrap());
        drop(writer);
        assert_eq!(
            crate::formats::variants::read(&binary).unwrap(),
            crate::formats::variants::read(&text).unwrap()
        );
    }
}
