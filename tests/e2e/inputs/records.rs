//! Odd tags and records, and the habits of other aligners.

use super::sam::*;
use super::*;

fn drop_supplementary(sam: &mut Sam) {
    sam.reads.retain(|read| !read.has(SUPPLEMENTARY));
}

/// As an aligner that cannot clip: a short clip is aligned anyway, and a long one loses the read.
fn align_end_to_end(sam: &mut Sam, mapq: u8) {
    drop_supplementary(sam);
    sam.drop_tags(&["SA", "NM", "MD"]);
    sam.each(|read| {
        let clipped: usize =
            read.cigar.iter().filter(|step| step.1 == 'S').map(|step| step.0).sum();
        let overhangs = read.position < 20 || read.end() > 29_980;
        if clipped > 12 || clipped > 0 && overhangs {
            return read.unmap();
        }
        if let Some(&(bases, 'S')) = read.cigar.first() {
            read.position -= bases as i64;
        }
        read.cigar.iter_mut().filter(|step| step.1 == 'S').for_each(|step| step.1 = 'M');
        read.mapq = read.mapq.min(mapq);
    });
    sam.fix_mates();
}

#[test]
fn no_tag_is_needed() {
    called_after(|sam| sam.drop_tags(&["NM", "MD", "MC", "MQ", "AS", "XS"])).assert_same_records();
    called_after(|sam| sam.each(|read| read.tags.clear())).assert_same_calls();
}

#[test]
fn a_split_needs_no_partner_record() {
    called_after(drop_supplementary).assert_same_calls();
}

#[test]
fn splits_may_be_marked_secondary() {
    let as_secondary = |read: &mut Read| {
        if read.has(SUPPLEMENTARY) {
            read.flags ^= SUPPLEMENTARY | SECONDARY;
        }
    };
    called_after(|sam| sam.each(as_secondary)).assert_same_calls();
}

#[test]
fn nonsense_in_sa_and_xa_is_passed_over() {
    let nonsense = [
        "SA:Z:nowhere,100,+,70S80M,60,0;",
        "SA:Z:chr1,100,+,7S8M,60,0;",
        "SA:Z:chr2,99999999999,-,70S80M,60,0;",
        "SA:Z:,,,,,;;",
        "SA:i:5",
        "XA:Z:chr1,+29990,150M,0;nowhere,-5,150M,1",
        "XA:i:0",
    ];
    let set = called_after(|sam| {
        drop_supplementary(sam);
        sam.drop_tags(&["SA", "XA"]);
        sam.each(|read| read.tags.push(nonsense[read.lot(nonsense.len())].into()));
    });
    set.assert_same_calls();
}

#[test]
fn some_reads_may_lack_bases() {
    let set = called_after(|sam| {
        let bare = sam.reads.iter_mut().filter(|read| read.lot(5) == 0 || read.has(SUPPLEMENTARY));
        bare.for_each(|read| (read.bases, read.qualities) = ("*".into(), "*".into()));
    });
    set.assert_finds_the_truth();
}

#[test]
fn qualities_may_be_missing_or_as_high_as_93() {
    called_after(|sam| sam.each(|read| read.qualities = "*".into())).assert_finds_the_truth();
    called_after(|sam| sam.each(|read| read.qualities = read.qualities.replace('F', "~")))
        .assert_same_records();
}

#[test]
fn cigars_may_spell_matches_and_mismatches() {
    let (set, mut sam) = clean();
    let contigs = [set.contig("chr1"), set.contig("chr2")];
    sam.each(|read| {
        let contig = contigs[usize::from(read.contig == "chr2")].as_bytes();
        let (mut offset, mut position) = (0, (read.position - 1).max(0) as usize);
        let mut steps = Vec::new();
        for &(length, kind) in &read.cigar {
            steps.extend((0..length).map(|at| match kind {
                'M' if read.bases.as_bytes()[offset + at] == contig[position + at] => '=',
                'M' => 'X',
                other => other,
            }));
            offset += if "MIS".contains(kind) { length } else { 0 };
            position += if "MD".contains(kind) { length } else { 0 };
        }
        read.cigar = steps.chunk_by(char::eq).map(|run| (run.len(), run[0])).collect();
    });
    set.call_sam(&sam);
    set.assert_same_records();
}

/// Cuts up to 60 bases off the last-sequenced end of each gapless, unclipped read.
fn trim(sam: &mut Sam, leaves_hard_clip: bool) {
    sam.drop_tags(&["NM", "MD"]);
    for read in sam.reads.iter_mut().filter(|read| read.cigar == [(150, 'M')]) {
        let cut = 1 + read.lot(60);
        read.cigar = vec![(150 - cut, 'M')];
        read.cigar.extend(leaves_hard_clip.then_some((cut, 'H')));
        let kept = if read.has(REVERSE) { cut..150 } else { 0..150 - cut };
        if read.has(REVERSE) {
            read.position += cut as i64;
            read.cigar.reverse();
        }
        (read.bases, read.qualities) =
            (read.bases[kept.clone()].into(), read.qualities[kept].into());
    }
    sam.fix_mates();
}

#[test]
fn reads_may_be_trimmed_to_any_length_with_or_without_hard_clips() {
    called_after(|sam| trim(sam, false)).assert_same_calls();
    called_after(|sam| trim(sam, true)).assert_same_calls();
}

#[test]
fn single_reads_may_be_mixed_in() {
    let set = called_after(|sam| {
        sam.reads.retain(|read| read.lot(4) > 0 || read.has(FIRST));
        for read in sam.reads.iter_mut().filter(|read| read.lot(4) == 0) {
            read.flags &= !(PAIRED | PROPER | MATE_UNMAPPED | MATE_REVERSE | FIRST);
            (read.mate_contig, read.mate_position, read.length) = ("*".into(), 0, 0);
        }
    });
    set.assert_same_calls();
}

#[test]
fn a_mate_may_be_absent_or_have_no_place() {
    let set = called_after(|sam| {
        sam.reads.retain(|read| read.lot(8) > 1 || read.has(FIRST));
        for read in sam.reads.iter_mut().filter(|read| read.lot(8) == 0) {
            (read.mate_contig, read.mate_position, read.length) = ("*".into(), 0, 0);
        }
    });
    set.assert_same_calls();
}

#[test]
fn two_fragments_may_share_a_name() {
    let set = called_after(|sam| sam.each(|read| read.name = read.lot(3000).to_string()));
    set.assert_same_calls();
}

#[test]
fn duplicates_need_not_be_marked() {
    let set = called_after(|sam| {
        let mut copies = sam.clone();
        copies.reads.retain(|read| read.lot(3) == 0);
        sam.add(copies, "copy");
        sam.each(|read| read.set(DUPLICATE, false));
    });
    set.assert_same_calls();
}

/// `bwa aln` gives a MAPQ of 37 at most, and `bowtie2` one of 42.
#[test]
fn an_aligner_that_never_clips_still_shows_every_variant() {
    called_after(|sam| align_end_to_end(sam, 37)).assert_finds_the_truth();
}

/// As `bowtie2 --local`.
#[test]
fn an_aligner_that_never_splits_gives_the_same_calls() {
    let set = called_after(|sam| {
        drop_supplementary(sam);
        sam.drop_tags(&["SA", "XA", "MC", "MQ"]);
        sam.each(|read| read.mapq = read.mapq.min(44));
    });
    set.assert_same_calls();
}

/// `minimap2` writes no mate tags, and leaves the bases out of secondary records.
#[test]
fn secondary_records_without_bases_change_no_call() {
    let set = called_after(|sam| {
        sam.drop_tags(&["XA", "MC", "MQ", "MD"]);
        let mut others = sam.clone();
        others.reads.retain(|read| read.lot(20) == 0 && read.cigar == [(150, 'M')]);
        others.each(|read| {
            (read.bases, read.qualities) = ("*".into(), "*".into());
            (read.position, read.mapq) = (1 + (read.position + 7000) % 29_000, 0);
            (read.flags, read.tags) =
                (read.flags | SECONDARY, vec!["NM:i:9".into(), "tp:A:S".into()]);
        });
        sam.add(others, "");
    });
    set.assert_same_calls();
}
