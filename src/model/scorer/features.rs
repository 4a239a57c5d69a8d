//! What is measured of a call for its score.

macro_rules! features {
    ($($feature:ident $name:literal $raises:literal $words:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Feature {
            $($feature,)*
        }

        impl Feature {
            pub const ALL: &[Self] = &[$(Self::$feature,)*];
            const FACTS: &[(&str, bool, &str)] = &[$(($name, $raises, $words),)*];
        }
    };
}

// Each has its name, whether a higher value speaks for a call, and what a bad value says.
// docs/method.md defines them. A change of meaning needs a new name, as users keep their models.
features! {
    Evidence "evidence" true "a low likelihood ratio",
    Mismatches "mismatches" false "mismatches in its reads",
    Divergence "divergence" false "a diverged haplotype",
    ExcessDepth "excess_depth" false "reads on top of the full depth",
    ShortAnchors "short_anchors" false "reads that stay close to the break",
    Unique "unique" true "few uniquely mapped reads",
    AlleleBalance "allele_balance" true "too few reads for its genotype",
    DepthShortfall "depth_shortfall" false "too little change of depth",
    Heterozygous "heterozygous" false "heterozygous in an inbred sample",
    NearBreaks "near_breaks" false "other breakends close by",
    NearCalls "near_calls" false "a crowd of calls",
    CallsInside "calls_inside" false "other calls inside it",
    VagueJunction "vague_junction" false "a lone junction that is imprecise or joins two repeats",
    LooseEnd "loose_end" false "an end without a sure place",
    DepthOnly "depth_only" false "a short stretch that only depth shows",
    DepthEvidence "depth_evidence" true "a weak change of depth",
    LengthChance "length_chance" true "other lengths that fit the repeat",
    Counted "counted" false "a repeat's length that was not assembled",
    Unassembled "unassembled" false "a short insertion that no contig resolves",
    Unmeasured "unmeasured" false "an unknown length",
    GenotypeLead "genotype_lead" true "other genotypes that fit the reads",
}

impl Feature {
    /// Its name in a model's file and in a table of examples.
    pub fn name(self) -> &'static str {
        Self::FACTS[self as usize].0
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|feature| feature.name() == name)
    }

    /// Whether a higher value speaks for a call.
    pub fn raises(self) -> bool {
        Self::FACTS[self as usize].1
    }

    /// What a bad value says of a call.
    pub fn description(self) -> &'static str {
        Self::FACTS[self as usize].2
    }
}

/// The features of one call. One that cannot be measured, or does not apply, has no value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Features([Option<f32>; Feature::ALL.len()]);

impl Default for Features {
    fn default() -> Self {
        Self([None; Feature::ALL.len()])
    }
}

impl Features {
    pub fn get(&self, feature: Feature) -> Option<f64> {
        self.0[feature as usize].map(f64::from)
    }

    pub fn set(&mut self, feature: Feature, value: impl Into<Option<f64>>) {
        let value = value.into().filter(|value| value.is_finite());
        self.0[feature as usize] = value.map(|value| value as f32 + 0.0);
    }

    pub fn flag(&mut self, feature: Feature, is_set: bool) {
        self.set(feature, f64::from(is_set));
    }

    pub fn clear(&mut self, features: impl IntoIterator<Item = Feature>) {
        features.into_iter().for_each(|feature| self.set(feature, None));
    }

    pub fn with(mut self, feature: Feature, value: impl Into<Option<f64>>) -> Self {
        self.set(feature, value);
        self
    }
}
