//! Records as the rows of a full table, and back.

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::{Value, json};

use super::candidates::WIDEST_SPREAD;
use super::layout::{Column, Tabular};
use crate::formats::text::{quote_cell, unquote_cell};
use crate::genome::{ContigId, Dictionary};

const NONE: &str = ".";

/// What a table calls the contigs and the samples that records know by their ranks.
pub(super) struct Names<'a> {
    pub contigs: &'a Dictionary,
    pub samples: Vec<&'a str>,
}

pub(super) fn columns<T: Tabular>() -> Vec<&'static str> {
    let names = |columns: &'static [Column]| columns.iter().map(|column| column.name);
    let Some(items) = T::ITEMS else { return names(T::COLUMNS).collect() };
    [items.key, items.label]
        .into_iter()
        .chain(names(items.columns))
        .chain(names(T::COLUMNS))
        .collect()
}

/// Visits every object that names a contig.
fn for_each_place(
    value: &mut Value,
    visit: &mut impl FnMut(&mut Value) -> Result<()>,
) -> Result<()> {
    if value.get("contig").is_some() {
        return visit(value);
    }
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(|item| for_each_place(item, visit)),
        Value::Object(fields) => {
            fields.values_mut().try_for_each(|field| for_each_place(field, visit))
        }
        _ => Ok(()),
    }
}

fn cells(columns: &[Column], record: &Value) -> Vec<String> {
    let cell = |column: &Column| match record.pointer(column.pointer) {
        None | Some(Value::Null) => NONE.to_owned(),
        Some(Value::String(text)) if column.is_text => quote_cell(text).into_owned(),
        Some(value) => value.to_string(),
    };
    columns.iter().map(cell).collect()
}

impl Names<'_> {
    fn label(&self, column: &str, rank: usize) -> String {
        match self.samples.get(rank) {
            Some(name) if column == "sample" => quote_cell(name).into_owned(),
            _ => (rank + 1).to_string(),
        }
    }

    /// The rows of the record of this rank.
    pub fn rows<T: Tabular>(&self, rank: usize, record: &T) -> Result<Vec<Vec<String>>> {
        // Through text, so that a number of single precision keeps its short spelling.
        let mut record = T::spread(serde_json::from_str(&serde_json::to_string(record)?)?);
        for_each_place(&mut record, &mut |place| {
            let id = place["contig"].as_u64().filter(|&id| id < self.contigs.iter().len() as u64);
            place["contig"] = self
                .contigs
                .name(id.context("a record lies on an unknown contig")? as ContigId)
                .into();
            Ok(())
        })?;
        let shared = cells(T::COLUMNS, &record);
        let Some(items) = T::ITEMS else { return Ok(vec![shared]) };
        let row = |label: String, item: &Value| {
            [vec![rank.to_string(), label], cells(items.columns, item), shared.clone()].concat()
        };
        Ok(match record[items.field].as_array().filter(|list| !list.is_empty()) {
            Some(list) => list
                .iter()
                .enumerate()
                .map(|(rank, item)| row(self.label(items.label, rank), item))
                .collect(),
            None => vec![row(NONE.into(), &Value::Null)],
        })
    }

    fn resolve(&self, place: &mut Value) -> Result<()> {
        let name =
            place["contig"].as_str().map_or_else(|| place["contig"].to_string(), str::to_owned);
        let id =
            self.contigs.id(&name).ok_or_else(|| anyhow!(self.contigs.explain_missing(&name)))?;
        let length = self.contigs.length(id);
        for position in ["position", "start", "end"].iter().filter_map(|key| place[key].as_i64()) {
            ensure!(
                (-WIDEST_SPREAD..=length + WIDEST_SPREAD).contains(&position),
                "{name} ends at {length}"
            );
        }
        ensure!(
            place["start"].as_i64() <= place["end"].as_i64(),
            "a stretch of {name} ends before it starts"
        );
        place["contig"] = id.into();
        Ok(())
    }

    /// The records of a table, each with the line of its first row. Columns may be in any order.
    pub fn records<T: Tabular>(
        &self,
        header: &[String],
        rows: &[(usize, Vec<String>)],
    ) -> Result<Vec<(usize, T)>> {
        let known = columns::<T>();
        if let Some(stranger) = header.iter().find(|name| !known.contains(&name.as_str())) {
            bail!(
                "there is no column {stranger:?}; sv-view --full prints the table that can be read back"
            );
        }
        if let Some((line, row)) = rows.iter().find(|(_, row)| row.len() > header.len()) {
            bail!("line {line}: it has {} cells, under {} columns", row.len(), header.len());
        }
        let reader = Reader { header, names: self };
        let is_same_record = |one: &(usize, Vec<String>), next: &(usize, Vec<String>)| {
            let key = |row| T::ITEMS.and_then(|items| reader.cell(row, items.key));
            key(&one.1).is_some() && key(&one.1) == key(&next.1)
        };
        rows.chunk_by(is_same_record).map(|rows| Ok((rows[0].0, reader.record(rows)?))).collect()
    }
}

/// Whether a count is written as `8.0`.
fn is_whole(text: &str) -> bool {
    text.strip_suffix(".0").is_some_and(|digits| digits.parse::<u32>().is_ok())
}

struct Reader<'a> {
    header: &'a [String],
    names: &'a Names<'a>,
}

impl Reader<'_> {
    /// `None` if it is `.` or left out.
    fn cell<'r>(&self, row: &'r [String], name: &str) -> Option<&'r str> {
        let cell = row.get(self.header.iter().position(|column| column == name)?)?.trim();
        Some(cell).filter(|cell| ![NONE, ""].contains(cell))
    }

    fn fields(&self, columns: &[Column], row: &[String]) -> Result<Value> {
        let mut fields = json!({});
        for Column { name, pointer, default, is_text } in columns {
            let absent = || serde_json::from_str(default).map_err(|_| anyhow!("{name} is missing"));
            let value = match self.cell(row, name).map(unquote_cell) {
                Some(text) if *is_text => Value::String(text.into_owned()),
                // As R, pandas and spreadsheets spell them.
                Some(text) if text == NONE => absent()?,
                Some(text) if is_whole(&text) => text[..text.len() - 2].parse::<u32>()?.into(),
                Some(text) if ["true", "false"].contains(&&*text.to_lowercase()) => {
                    text.eq_ignore_ascii_case("true").into()
                }
                Some(text) => serde_json::from_str(&text)
                    .with_context(|| format!("{name} is no JSON value"))?,
                None => absent()?,
            };
            *pointer.split('/').skip(1).fold(&mut fields, |field, key| &mut field[key]) = value;
        }
        Ok(fields)
    }

    fn record<T: Tabular>(&self, rows: &[(usize, Vec<String>)]) -> Result<T> {
        let (line, first) = &rows[0];
        let mut record = self.fields(T::COLUMNS, first).with_context(|| format!("line {line}"))?;
        if let Some(items) = T::ITEMS {
            let is_filled = |row: &[String]| {
                items.columns.iter().any(|column| self.cell(row, column.name).is_some())
            };
            let item = |(rank, (line, row)): (usize, &(usize, Vec<String>))| {
                let differs = |column: &&Column| {
                    self.cell(row, column.name)
                        .is_some_and(|cell| Some(cell) != self.cell(first, column.name))
                };
                if let Some(column) = T::COLUMNS.iter().find(differs) {
                    bail!(
                        "line {line}: {} differs from the first row of this {}",
                        column.name,
                        items.key
                    );
                }
                let name = self.cell(row, "sample").map(unquote_cell);
                let expected = self.names.samples.get(rank).copied();
                ensure!(
                    name.is_none_or(|name| Some(&*name) == expected),
                    "line {line}: give each call a row for each sample, in the order of the VCF"
                );
                self.fields(items.columns, row).with_context(|| format!("line {line}"))
            };
            record[items.field] = rows
                .iter()
                .filter(|row| is_filled(&row.1))
                .enumerate()
                .map(item)
                .collect::<Result<_>>()?;
        }
        let resolved = for_each_place(&mut record, &mut |place| self.names.resolve(place));
        resolved
            .and_then(|()| Ok(serde_json::from_value(T::gather(record))?))
            .with_context(|| format!("line {line}"))
    }
}
