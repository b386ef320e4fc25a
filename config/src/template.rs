//! Fills in `@NAME@` placeholders.

/// One pass, so that a value is never taken for a placeholder.
pub fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let mut pieces = template.split('@');
    let (mut text, mut after_placeholder) = (pieces.next().unwrap_or_default().to_owned(), false);
    for piece in pieces {
        let value = values.iter().find(|(name, _)| *name == piece).filter(|_| !after_placeholder);
        match value {
            Some((_, value)) => text += value,
            None if after_placeholder => text += piece,
            None => text.extend(["@", piece]),
        }
        after_placeholder = value.is_some();
    }
    text
}

/// Text for XML or HTML, in an element or in an attribute.
pub fn escaped(text: &str) -> String {
    let printable = text.replace(char::is_control, " ");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[test]
fn verilogs_own_at_signs_and_those_in_values_stay() {
    assert_eq!(fill("always @(@A@) @B@;@", &[("A", "@B@"), ("B", "x")]), "always @(@B@) x;@");
}
