//! The interface that streaming stages share.

/// A block of the transmit chain. It keeps its state between calls, so a stream may be cut into
/// blocks of any size unless the stage says otherwise.
pub trait Stage {
    /// What the stage takes.
    type In;
    /// What the stage gives.
    type Out;

    /// Appends to `output` whatever `input` produces.
    fn process(&mut self, input: &[Self::In], output: &mut Vec<Self::Out>);

    /// [`process`](Self::process) into a new vector.
    fn run(&mut self, input: &[Self::In]) -> Vec<Self::Out> {
        let mut output = Vec::new();
        self.process(input, &mut output);
        output
    }
}
