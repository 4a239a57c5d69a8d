//! Following places through the files of a run, for `sv-explain` and `sv-validate`.

mod target;
mod verdict;
mod words;

use anyhow::Result;

pub(crate) use target::{Sought, Target};
pub(crate) use verdict::Verdict;
pub(crate) use words::{Words, counted, grouped};

use crate::cli::Stage;
use crate::genome::Interval;
use crate::model::variant::{Candidate, Locus};
use crate::workdir::chain::Chain;
use crate::workdir::manifest::Run;
use crate::workdir::product::Product;
use crate::workdir::provenance::Provenance;
use crate::workdir::records::{Assigned, Call, Fate, Form, LociEntry, Subject};
use crate::workdir::store::{Header, Kind, Records, Stored, WorkDir};

/// All that the stages did at one target.
pub(crate) struct Trace {
    pub target: Target,
    /// Each with the stage that proposed it.
    pub candidates: Vec<(Stage, Subject)>,
    /// Each with the stage that decided it, in the order of the stages.
    pub fates: Vec<(Stage, Fate)>,
    /// Each with its rank.
    pub loci: Vec<(u32, Locus)>,
    pub assigned: Vec<Assigned>,
    pub calls: Vec<Call>,
}

/// Finds the targets that a record touches.
struct Windows {
    /// Sorted, each with its target.
    entries: Vec<(Interval, usize)>,
    widest: i64,
}

impl Windows {
    fn touched_by(&self, subjects: impl IntoIterator<Item = Subject>) -> Vec<usize> {
        let mut found = Vec::new();
        for subject in subjects {
            let [low, high] = subject.ends.map(|end| end.padded(1));
            // A change of depth shows all along its length, and may stop short of the true ends.
            let extent = || low.hull(&high).padded(low.hull(&high).len() / 4);
            for place in if subject.form == Form::Depth { [extent(); 2] } else { [low, high] } {
                let after = self.entries.partition_point(|(window, _)| {
                    (window.contig, window.start) < (place.contig, place.end)
                });
                let before = self.entries[..after].iter().rev();
                let near = before.take_while(|(window, _)| {
                    window.contig == place.contig && window.start + self.widest > place.start
                });
                found.extend(
                    near.filter(|(window, _)| window.overlaps(&place)).map(|&(_, target)| target),
                );
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// A finished run whose files fit each other.
pub(crate) struct Tracer<'a> {
    pub run: &'a Run,
    /// The files behind its calls.
    pub products: Vec<Product>,
    pub provenance: Provenance,
    pub words: Words<'a>,
}

impl<'a> Tracer<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        let mut chain = Chain::new(run);
        chain.require([Product::Loci, Product::Calls])?;
        let products = chain.visited().into_iter().map(|(product, _)| product).collect();
        Ok(Self { run, products, provenance: Provenance::of(run, &chain), words: Words::new(run)? })
    }

    /// Whether the calls were made with an option.
    pub fn has_flag(&self, name: &str) -> bool {
        self.provenance.flags().any(|flag| flag.split('=').next() == Some(name))
    }

    fn records<T: Stored>(&self, product: Product) -> Result<Records<T>> {
        Records::open(product.kind(), product.path(self.run), self.run.manifest.reference_digest)
    }

    /// The fates beside a file. `None` if it has none, as one that was imported.
    fn fates(&self, product: Product) -> Option<Records<Fate>> {
        let path = product.path(self.run);
        let fates = Records::open(Kind::Fates, WorkDir::fates_of(&path), None).ok()?;
        (*fates.origin() == Header::read(product.kind(), &path).ok()?.origin).then_some(fates)
    }

    /// Reads each file once for all targets. In a large run, each sample has its own candidates,
    /// and the fates are those of `sample`.
    pub fn traces(&self, targets: Vec<Target>, sample: usize) -> Result<Vec<Trace>> {
        let of_target =
            |(rank, target): (usize, &Target)| target.windows.map(|window| (window, rank));
        let mut entries: Vec<_> = targets.iter().enumerate().flat_map(of_target).collect();
        entries.sort_unstable();
        let windows = Windows {
            widest: entries.iter().map(|(window, _)| window.len()).max().unwrap_or(0),
            entries,
        };
        let empty = |target| {
            let (candidates, fates, loci, assigned, calls) = Default::default();
            Trace { target, candidates, fates, loci, assigned, calls }
        };
        let mut traces: Vec<Trace> = targets.into_iter().map(empty).collect();
        let mut add = |subjects: &mut dyn Iterator<Item = Subject>, keep: &dyn Fn(&mut Trace)| {
            windows.touched_by(subjects).into_iter().for_each(|rank| keep(&mut traces[rank]));
        };
        let (mut all_assigned, mut lacks_fates) = (Vec::<Assigned>::new(), false);
        for &product in self
            .products
            .iter()
            .filter(|product| product.sample().is_none_or(|only| only == sample))
        {
            let stage = product.kind().stage();
            match product.kind() {
                Kind::Candidates | Kind::Assembled if product.sample().is_none() => {
                    for candidate in self.records::<Candidate>(product)? {
                        let subject = Subject::of_candidate(&candidate?);
                        add(&mut subject.into_iter(), &|trace| {
                            trace.candidates.extend(subject.map(|subject| (stage, subject)))
                        });
                    }
                }
                Kind::Candidates | Kind::Assembled => {}
                Kind::Loci => {
                    for (rank, entry) in (0..).zip(self.records(product)?) {
                        let LociEntry::Locus(locus) = entry? else { continue };
                        let mut alleles = locus
                            .alleles
                            .iter()
                            .chain(locus.length_alleles.first())
                            .map(Subject::of_allele);
                        add(&mut alleles, &|trace| trace.loci.push((rank, locus.clone())));
                    }
                }
                Kind::Calls => {
                    for call in self.records::<Call>(product)? {
                        let call = call?;
                        add(&mut [Subject::of_call(&call)].into_iter(), &|trace| {
                            trace.calls.push(call.clone())
                        });
                    }
                }
                Kind::Assigned => {
                    for assigned in self.records::<Assigned>(product)? {
                        let mut assigned = assigned?;
                        assigned
                            .shared
                            .retain(|share| share.lost && share.sample as usize == sample);
                        all_assigned.push(assigned);
                    }
                    continue;
                }
                _ => continue,
            }
            let fates = self.fates(product);
            lacks_fates |= fates.is_none() && !self.provenance.users.contains(&product);
            for fate in fates.into_iter().flatten() {
                let fate = fate?;
                add(&mut [fate.subject].into_iter(), &|trace| {
                    trace.fates.push((stage, fate.clone()))
                });
            }
        }
        if lacks_fates {
            log::warn!(
                "some stages have left no reasons in {}; rerun sv-call there to have them",
                self.run.work.path().display()
            );
        }
        all_assigned.sort_by_key(|assigned| assigned.locus);
        for trace in &mut traces {
            let of_locus = |(rank, _): &(u32, Locus)| {
                all_assigned.binary_search_by_key(rank, |assigned| assigned.locus).ok()
            };
            trace.assigned = trace
                .loci
                .iter()
                .filter_map(of_locus)
                .map(|found| all_assigned[found].clone())
                .collect();
        }
        Ok(traces)
    }
}
