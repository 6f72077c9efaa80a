//! What a collector adds to a program's own work, from the instructions of each step with it and
//! without it.

use super::Setting;

/// One program on one collector. Times are in instructions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// The program and the collector together.
    pub total: u64,
    /// The longest that a frame of the program's own work takes, over the frame.
    pub stretch: f64,
    /// The longest stall: the most that the collector adds to one step.
    pub longest: u64,
    /// How many stalls were longer than the goal.
    pub over_goal: u64,
}

impl Timing {
    /// Compares each of the `steps` with the program's `own` work in that step.
    pub fn of(steps: &[u32], own: &[u32], Setting { frame, goal, .. }: Setting) -> Self {
        let (mut total, mut longest, mut over_goal, mut worst) = (0, 0, 0, 0);
        // The window is the longest run of steps that ends at `last` and whose own work fits in a
        // frame. A step that is longer than a frame is a window by itself.
        let (mut first, mut window_own, mut window_total) = (0, 0, 0);
        for last in 0..steps.len() {
            let (step, work) = (u64::from(steps[last]), u64::from(own[last]));
            let stall = step.saturating_sub(work);
            total += step;
            longest = stall.max(longest);
            over_goal += u64::from(stall > goal.into());

            window_own += work;
            window_total += step;
            while window_own > frame.into() && first < last {
                window_own -= u64::from(own[first]);
                window_total -= u64::from(steps[first]);
                first += 1;
            }
            worst = window_total.saturating_sub(window_own).max(worst);
        }
        Self { total, stretch: 1.0 + worst as f64 / f64::from(frame), longest, over_goal }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SETTING: Setting = Setting { frame: 100, goal: 50, ..Setting::USUAL };

    #[test]
    fn stalls_add_up_only_within_a_frame() {
        let stretch = |steps: [u32; 4]| Timing::of(&steps, &[50; 4], SETTING).stretch;
        assert_eq!(stretch([50, 100, 100, 50]), 2.0);
        assert_eq!(stretch([100, 50, 100, 50]), 1.5);
        assert_eq!(stretch([40, 40, 40, 40]), 1.0);
    }

    #[test]
    fn a_long_step_stalls_only_by_what_the_collector_adds() {
        let timing = Timing::of(&[60, 1075, 1000, 5], &[10, 1000, 1000, 10], SETTING);
        assert_eq!(timing, Timing { total: 2140, stretch: 1.75, longest: 75, over_goal: 1 });
    }
}
