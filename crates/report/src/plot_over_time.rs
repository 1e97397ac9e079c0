//! The figure of responses that change over time.

use macrobayes_models::tvp::ResponsesOverTime;

use crate::Plot;
use crate::figure::Figure;
use crate::plot_analysis::bands;

/// A row for each variable and a column for each shock, against the date of the shock.
impl Plot for ResponsesOverTime {
    fn plot(&self) -> Figure {
        let panels = self.variables().iter().flat_map(|variable| {
            self.shocks().iter().map(|shock| bands(&self.of(variable, shock).expect("its own names"), None))
        });
        let title = format!("Responses {} periods after a shock", self.horizon());
        Figure::new(&title, "date of the shock", panels.collect()).columns(self.shocks().len())
    }
}
