//! Indented text whose long lines break at their loosest joints.

/// The longest line, unless it has nowhere to break.
pub(super) const WIDTH: usize = 120;
const INDENT: &str = "    ";
/// A break has to leave this much on its line.
const SHORTEST_PART: usize = 24;

#[derive(Default)]
pub(super) struct Lines {
    text: String,
    /// The level of indentation.
    pub level: usize,
    line: String,
    /// The spaces of `line` where it may break, and how deep in an expression each is.
    gaps: Vec<(usize, usize)>,
}

impl Lines {
    pub fn write(&mut self, text: &str) {
        self.line += text;
    }

    /// A space where the line may break. One of less `depth` is taken first.
    pub fn gap(&mut self, depth: usize) {
        self.gaps.push((self.line.len(), depth));
        self.line.push(' ');
    }

    /// Ends the line with `text`.
    pub fn end(&mut self, text: &str) {
        let line = std::mem::take(&mut self.line) + text;
        let gaps = std::mem::take(&mut self.gaps);
        let mut indent = INDENT.repeat(self.level);
        let mut start = 0;
        while indent.len() + line.len() - start > WIDTH {
            let limit = (start + WIDTH).saturating_sub(indent.len());
            let fitting = gaps.iter().rev().filter(|(at, _)| (start..=limit).contains(at));
            let Some(&(at, _)) =
                fitting.min_by_key(|(at, depth)| (at - start < SHORTEST_PART, *depth))
            else {
                break;
            };
            self.text.extend([&indent, &line[start..at], "\n"]);
            indent = INDENT.repeat(self.level + 2);
            start = at + 1;
        }
        self.text.extend([if line.is_empty() { "" } else { &indent }, &line[start..], "\n"]);
    }

    /// The columns that a line has at this level.
    pub fn room(&self) -> usize {
        WIDTH - INDENT.len() * self.level
    }

    /// `text` as a comment. A line that breaks keeps its indentation, and a flag stays with its value.
    pub fn comment(&mut self, text: &str) {
        for line in text.lines() {
            let words = line.trim_start();
            let start = format!("// {}", &line[..line.len() - words.len()]);
            let mut rest = words;
            while start.len() + rest.len() > self.room() {
                let fits = |&(at, _): &(usize, _)| start.len() + at <= self.room();
                let last = |joint| rest.match_indices(joint).take_while(fits).last();
                let Some((at, _)) = last(" --").or_else(|| last(" ")) else { break };
                self.end(&format!("{start}{}", &rest[..at]));
                rest = &rest[at + 1..];
            }
            self.end(format!("{start}{rest}").trim_end());
        }
    }

    pub fn finish(self) -> String {
        self.text
    }
}
