"""How a protocol, a report and a page speak of the linear model."""

from procova_core.endpoints.interface import ModelWords, SpecifiedModel
from procova_core.endpoints.interface.prior import AMOUNT, SHARED_TERMS, PriorTerm

_SPECIFIED = SpecifiedModel(
    kind="a linear regression of the outcome on treatment and a prognostic score",
    model=r"y_i - \bar{m} = \beta_0 + \beta_1 w_i + \beta_2 (m_i - \bar{m}) TERMS + \varepsilon_i",
    model_text="Here y is the outcome, w is 1 for a treated patient and 0 for a control, and m is "
    "the score. The errors ε are independent and normal, with mean 0 and variance σ². The centre, "
    "written as m with a bar, is the mean score of the N patients analysed, in both arms together. "
    "It is not the mean of the historical patients, of the control arm or of all those randomised.",
    component=r"\beta_j \mid \sigma^2 \sim \text{Normal}(\mu_j, K_j \sigma^2), \qquad "
    r"\sigma^2 \sim \frac{\nu t^2}{\chi_\nu^2}",
    component_text="Given σ², the coefficients are independent. The second argument of Normal is a "
    "variance. The prior of σ² is scaled inverse χ² with ν degrees of freedom, and its scale t² "
    "is a variance, not a standard deviation.",
    posterior=(
        r"K' = {(K^{-1} + X^{\top} X)}^{-1}, \qquad \mu' = K' (K^{-1} \mu + X^{\top} z), \qquad "
        r"\nu' = \nu + N",
        r"Q = \nu t^2 + {(z - X \mu')}^{\top} (z - X \mu') + "
        r"{(\mu' - \mu)}^{\top} K^{-1} (\mu' - \mu)",
        r"L = \pi^{-N / 2} \; \frac{\Gamma(\nu' / 2)}{\Gamma(\nu / 2)} \; "
        r"\sqrt{\det K' / \det K} \; \frac{{(\nu t^2)}^{\nu / 2}}{Q^{\nu' / 2}}",
    ),
    posterior_text="X has a row for each patient and a column for each coefficient, and z holds "
    "the left side of the model. The vector μ holds the prior means, and the diagonal matrix K the "
    "values K₀, K₁ and so on. In each component β₁ is then Student's t with ν′ degrees of freedom. "
    "Its centre is its entry of μ′, and its squared scale is Q / ν′ times its entry of K′.",
)

WITH_SCORE = ModelWords(
    specified=_SPECIFIED,
    assumption="The outcome is continuous and linear in the score, with one residual variance "
    "and a constant treatment effect.",
    effect="treated minus control",
    variance="its scale of σ²",
    level="control mean",
    level_scale="mean outcome",
    pooled_label="The paper's",
    pooled_title="pooled, as in the paper",
    pooled_sentence="The paper's prior pools the patients",
    reference="{comparator}",
    deflated="correlation",
    procova_note="",
    frequentist_sizes="by exact t, under normal errors",
    backtest_draws="resampled from",
    also_reported="",
    misfit_title="Shape of errors",
    symbols="n is the number of historical patients, s² their residual variance, and S the "
    "score's sum of squares.",
    studies_differ_in="level, slope and residual SD",
    procova="frequentist PROCOVA (HC3 errors)",
    procova_rule="The model is fitted by least squares. The standard error of β₁ is the "
    "heteroscedasticity-consistent one, HC3. The one-sided p-value and the 95% interval come from "
    "Student's t, with as many degrees of freedom as there are patients, less the coefficients.",
    procova_simulation="For normal patients and one look, power and Type I error are exact, from "
    "the noncentral t distribution with least-squares errors. With interim looks they are "
    "simulated. The back-test, resampled trials and errors that are not normal are simulated "
    "patient by patient, and tested with HC3 errors.",
    test="HC3",
    as_assumed="Errors are normal.",
    misfit="Errors that are not normal",
    misfit_cause="skewed, heavy-tailed or unequal errors",
    misfit_note="Simulated patient by patient, with history's residual SD. The frequentist "
    "test uses HC3 errors.",
    terms_conflict="The trial's residual variance will then be below history's, which can pass "
    "for a conflict and end the borrowing.",
)


WITHOUT_SCORE = WITH_SCORE._replace(
    specified=_SPECIFIED._replace(
        kind="a linear regression of the outcome on treatment, with no score",
        model=r"y_i = \beta_0 + \beta_1 w_i TERMS + \varepsilon_i",
        model_text="Here y is the outcome, and w is 1 for a treated patient and 0 for a control. "
        "The errors ε are independent and normal, with mean 0 and variance σ².",
    ),
    assumption="The outcome is continuous, with one variance and a constant treatment effect.",
    symbols="n is the number of historical patients, and s² their variance.",
    studies_differ_in="mean and SD",
    procova="least squares without borrowing (HC3 errors)",
)


_VARIANCE = "Variance without history"
PRIOR_TERMS = {
    "gamma": SHARED_TERMS["gamma"],
    "shift_sd": PriorTerm(
        "Shift SD",
        "How far the new controls' mean may plausibly lie from history's, at equal scores.",
        AMOUNT,
    ),
    "k0": PriorTerm(
        "Control-mean variance K₀,H",
        "The informative component's variance for the control mean, over σ²: higher borrows "
        "less. It follows γ and the shift SD until you move it.",
        AMOUNT,
    ),
    "nu0": PriorTerm(
        "Flat degrees of freedom ν₀",
        "How firmly the flat component holds to its residual variance σ₀².",
        _VARIANCE,
    ),
    "sigma0_sq": PriorTerm(
        "Flat residual variance σ₀²",
        "The flat component's guess at σ². If it is far from the truth, borrowing goes on even "
        "when the trial conflicts with history.",
        _VARIANCE,
    ),
    "alpha1": SHARED_TERMS["alpha1"],
    "alpha2": SHARED_TERMS["alpha2"],
    "variance_df": PriorTerm(
        "Residual-variance degrees of freedom",
        "History's information on σ², counted in patients: lower it to borrow less about σ².",
    ),
    "k1": PriorTerm(
        "Effect variance K₁,H",
        "The informative component's variance for the effect, over σ²: keep it large.",
    ),
    "k2": PriorTerm(
        "Slope variance K₂,H",
        "The informative component's variance for the score's slope, over σ².",
    ),
    "k": PriorTerm(
        "Flat variance k",
        "The flat component's variance for the control mean and the effect, over σ².",
    ),
    "k_slope": PriorTerm(
        "Flat slope variance",
        "The flat component's variance for the score's slope, over σ².",
    ),
}
