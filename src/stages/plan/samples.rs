//! Assigns read groups to samples by SM, and to libraries by LB and by what their reads are like.

use anyhow::{Context, Result, anyhow, ensure};
use rustc_hash::FxHashMap;

use super::Problems;
use super::intake::{Source, Survey};
use super::lenders::Lender;
use super::libraries::{Profile, pool};
use super::screen::{LONG_READS, LONGEST_READ};
use super::sniff::Observation;
use crate::workdir::manifest::{Input, Library, Orientation, Part, ReadGroup, Sample};

/// From this share of reads with an N in the CIGAR, a sample is RNA. Aligners of DNA write none.
const LEAST_SPLICED: f64 = 0.005;

/// The reads of one group of one file, or those of a file that have no declared group.
struct Member<'a> {
    source: &'a Source,
    survey: &'a Survey,
    /// As in [`Observation::group`].
    group: usize,
    /// `None` if the sample is named for the file.
    sample: Option<&'a str>,
    library: Option<&'a str>,
    reads: Vec<Observation>,
}

impl Member<'_> {
    /// Control characters would break the VCF's header line.
    fn sample_name(&self) -> String {
        self.sample.map_or_else(|| self.source.stem(), String::from).replace(char::is_control, " ")
    }
}

/// The samples, in the order of the files. Those in `kept` are taken as they are.
pub(super) fn gather(
    sources: &[Source],
    surveys: &[Option<Survey>],
    kept: &[Sample],
    lenders: &[Lender],
    problems: &mut Problems,
) -> Vec<Sample> {
    let mut named: Vec<(String, Vec<Member>)> = Vec::new();
    for (source, survey) in sources.iter().zip(surveys) {
        let is_here =
            |sample: &&Sample| sample.inputs.iter().any(|input| input.source == source.path);
        let absent = kept.iter().filter(is_here).map(|sample| (sample.name.clone(), None));
        let present = survey.iter().flat_map(|survey| members(source, survey));
        for (name, member) in
            absent.chain(present.map(|member| (member.sample_name(), Some(member))))
        {
            match named.iter_mut().find(|(known, _)| *known == name) {
                Some((_, members)) => members.extend(member),
                None => named.push((name, Vec::from_iter(member))),
            }
        }
    }
    let build = |(name, members): (String, Vec<Member>)| match kept
        .iter()
        .find(|sample| sample.name == name)
    {
        Some(sample) => keep(sample, &members, sources),
        None => build(name, &members),
    };
    let parsed = named.into_iter().filter_map(|entry| problems.note(build(entry)));
    let mut samples: Vec<_> =
        parsed.map(|sample| (sample.inputs[0].source.clone(), sample)).collect();
    for lender in lenders {
        let lent = problems.note(lender.samples()).unwrap_or_default();
        samples.extend(lent.into_iter().map(|sample| (lender.source.path.clone(), sample)));
    }
    let ranks: FxHashMap<_, _> = sources.iter().map(|source| &source.path).zip(0..).collect();
    samples.sort_by_key(|(path, _)| ranks.get(path).copied());
    let mut seen = FxHashMap::default();
    for (path, Sample { name, .. }) in &samples {
        if let Some(first) = seen.insert(name, path) {
            let [first, second] = [first, path].map(|path| path.display());
            problems.0.push(anyhow!("sample {name} is given twice, in {first} and in {second}"));
        }
    }
    let samples: Vec<_> = samples.into_iter().map(|sample| sample.1).collect();
    problems.note(check_one_normal(&samples));
    samples
}

fn members<'a>(source: &'a Source, survey: &'a Survey) -> Vec<Member<'a>> {
    let mut reads = vec![Vec::new(); survey.groups.len() + 1];
    survey.reads.iter().for_each(|read| reads[read.group].push(*read));
    let samples = || survey.groups.iter().filter_map(|group| group.sample.as_deref());
    let first_sample = samples().next();
    let has_several = samples().any(|sample| Some(sample) != first_sample);
    // Stray reads are judged beside the first library, and join it if they are like it.
    let first_library = survey.groups.first().and_then(|group| group.library.as_deref());
    let declared =
        survey.groups.iter().map(|group| (group.sample.as_deref(), group.library.as_deref()));
    let mut members = Vec::new();
    let mut has_strays = false;
    for (group, ((sample, library), reads)) in
        declared.chain([(None, first_library)]).zip(reads).enumerate()
    {
        if sample.is_none() && has_several {
            has_strays |= !reads.is_empty();
        } else {
            members.push(Member {
                source,
                survey,
                group,
                sample: sample.or(first_sample),
                library,
                reads,
            });
        }
    }
    if has_strays {
        log::warn!(
            "{} holds several samples, so its reads that name none are left out",
            source.label
        );
    }
    members
}

fn build(name: String, members: &[Member]) -> Result<Sample> {
    let first = members[0].source;
    for Member { source, sample, .. } in members {
        let (one, other) = (&first.label, &source.label);
        ensure!(
            source.part == first.part,
            "{one} and the {} {other} both hold sample {name}; give one another SM tag, with samtools addreplacerg",
            source.part.name()
        );
        ensure!(
            source.path == first.path || sample.or(members[0].sample).is_some(),
            "{one} and {other} name no sample, and both would be called {name}; rename one, or give them SM tags"
        );
    }
    let (libraries, ranks) = sort_into_libraries(&name, members)?;
    let mut inputs: Vec<Input> = Vec::new();
    for (Member { source, survey, group, .. }, rank) in members.iter().zip(ranks) {
        if inputs.last().is_none_or(|input| input.source != source.path) {
            let groups =
                survey.groups.iter().map(|group| ReadGroup { id: group.id.clone(), library: None });
            inputs.push(Input {
                source: source.path.clone(),
                path: survey.path.clone(),
                index: survey.index.clone(),
                digest: survey.digest,
                read_groups: groups.collect(),
                default_library: None,
            });
        }
        let last = inputs.len() - 1;
        let Input { read_groups, default_library, .. } = &mut inputs[last];
        *read_groups.get_mut(*group).map_or(default_library, |group| &mut group.library) =
            Some(rank);
    }
    let reads = || members.iter().flat_map(|member| &member.reads);
    let share = |has: fn(&&Observation) -> bool| {
        reads().filter(has).count() as f64 / reads().count() as f64
    };
    let is_spliced = share(|read| read.is_spliced) >= LEAST_SPLICED;
    let has_umis = share(|read| read.has_umi) >= 0.5;
    Ok(Sample { name, part: first.part, inputs, libraries, is_spliced, has_umis, lender: None })
}

/// The libraries of a sample, and the rank of each member's.
fn sort_into_libraries(sample: &str, members: &[Member]) -> Result<(Vec<Library>, Vec<u16>)> {
    let mut libraries: Vec<Library> = Vec::new();
    let mut ranks = vec![None; members.len()];
    while let Some(next) = ranks.iter().position(Option::is_none) {
        let label = members[next].library;
        let alike: Vec<usize> =
            (next..members.len()).filter(|&rank| members[rank].library == label).collect();
        let pools =
            pool(&alike.iter().map(|&rank| members[rank].reads.as_slice()).collect::<Vec<_>>());
        for number in 0..=pools.iter().copied().max().unwrap_or(0) {
            let rank = u16::try_from(libraries.len()).ok().with_context(|| {
                format!("sample {sample} has too many libraries; merge some LB tags")
            })?;
            let mut reads = Vec::new();
            for (&member, _) in alike.iter().zip(&pools).filter(|(_, pool)| **pool == number) {
                ranks[member] = Some(rank);
                reads.extend(&members[member].reads);
            }
            let name =
                unique_name(&label.unwrap_or(sample).replace(char::is_control, " "), &libraries);
            let profile = Profile::new(&reads);
            ensure!(
                profile.read_length() <= LONGEST_READ as i64,
                "cannot use library {name} of {}: {LONG_READS}",
                members[next].source.label
            );
            if profile.is_single_ended() {
                log::warn!(
                    "library {name} of sample {sample} has no read pairs, so it shows fewer variants"
                );
            }
            libraries.push(profile.library(name));
        }
    }
    Ok((libraries, ranks.into_iter().flatten().collect()))
}

fn unique_name(label: &str, libraries: &[Library]) -> String {
    let (mut name, mut number) = (label.to_owned(), 1);
    while libraries.iter().any(|library| library.name == name) {
        number += 1;
        name = format!("{label}.{number}");
    }
    name
}

/// A sample of which a file is gone, in the role that it has now. Its other files must be unchanged.
fn keep(sample: &Sample, members: &[Member], sources: &[Source]) -> Result<Sample> {
    let name = &sample.name;
    for Member { source, survey, .. } in members {
        ensure!(
            sample.inputs.iter().any(|input| input.digest == survey.digest),
            "{} adds to sample {name}, of which another file is gone; bring that back",
            source.label
        );
    }
    let source = sources.iter().find(|source| source.path == sample.inputs[0].source);
    Ok(Sample { part: source.map_or(Part::Called, |source| source.part), ..sample.clone() })
}

fn check_one_normal(samples: &[Sample]) -> Result<()> {
    let normals: Vec<&str> = samples
        .iter()
        .filter(|sample| sample.is_normal())
        .map(|sample| sample.name.as_str())
        .collect();
    ensure!(
        normals.len() <= 1,
        "--normal must be one sample, not {}; split them with samtools split",
        normals.join(" and ")
    );
    Ok(())
}

pub(super) fn report(samples: &[Sample]) {
    let spliced = Vec::from_iter(
        samples.iter().filter(|sample| sample.is_spliced).map(|sample| &*sample.name),
    );
    if !spliced.is_empty() {
        log::warn!(
            "sample {}: its reads are spliced, as those of RNA are; an intron looks like a \
             deletion, so deletions that only such samples have are filtered as Intron",
            spliced.join(", ")
        );
    }
    for sample in samples {
        for Library { name, orientation, read_length, longest_ordinary, .. } in &sample.libraries {
            let strands = match orientation {
                Orientation::ForwardReverse => "FR",
                Orientation::ReverseForward => "RF",
                Orientation::TandemFirstLeads | Orientation::TandemSecondLeads => "FF",
            };
            log::info!(
                "sample {}, library {name}: {strands} pairs, read length {read_length}, insert sizes up to {longest_ordinary}",
                sample.name
            );
        }
    }
}
