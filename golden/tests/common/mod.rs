use exciter_golden::isdb_t::{Layer, Profile};

/// A profile from `MODE GUARD [partial] LAYER…`.
pub fn profile(text: &str) -> Result<Profile, String> {
    let words: Vec<&str> = text.split(' ').collect();
    let partial = words.contains(&"partial");
    let layers: Result<Vec<Layer>, _> =
        words[2 + usize::from(partial)..].iter().map(|w| w.parse()).collect();
    let parsed = layers
        .and_then(|layers| Profile::new(words[0].parse()?, words[1].parse()?, partial, &layers));
    parsed.map_err(|error| error.to_string())
}
