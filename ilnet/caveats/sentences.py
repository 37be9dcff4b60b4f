"""The words of every caveat. They are for people alone: reword them freely."""

from ilnet.caveats.codes import Code
from ilnet.caveats.remark import Remark

# Each may quote the remark's details. `{message}` is that of an `InputError`, or the like.
HEADLINES = {
    Code.BAD_INPUT: "{message}",
    Code.NOT_COVERED: "{message}",
    Code.NOT_FITTED: "no parameters were fitted for this system",
    Code.IMPOSSIBLE_VALUE: "the model gives no {column} between {low:g} and {high:g}",
    Code.NO_VAPOUR: "the equation of state has no vapour here",
    Code.ABOVE_CRITICAL: "T is above the liquid's critical temperature",
    Code.NEW_SYSTEM: "new system",
    Code.NEW_LIQUID: "new liquid",
    Code.NEW_LIQUID_FOR_GAS: "new liquid",
    Code.NEW_GAS: "new gas",
    Code.NEW_GAS_AND_LIQUID: "new gas and new liquid",
    Code.NEW_CATION: "new cation",
    Code.NEW_ANION: "new anion",
    Code.NEW_LIQUID_FOR_SMALL_FIT: "new liquid, and {method} was fitted to only {liquids}",
    Code.UNCONSTRAINED_GROUP: "the data of {method} do not constrain the group {group}",
    Code.UNLIKE_GAS: "outside the model",
    Code.UNLIKE_LIQUID: "outside the model",
    Code.UNLIKE_SALT: "a guess, for a salt unlike any in training",
    Code.REACTS: "outside the model",
    Code.BINDS: "{reaction}, and x includes what is bound",
    Code.NEW_PAIR: "new system",
    Code.NEW_SOLUTE: "new solute",
    Code.NEW_SOLUTE_AND_LIQUID: "new solute and new liquid",
    Code.UNLIKE_SOLUTE: "a guess, for a solute unlike any in training",
    Code.UNREPORTED_SALT: "ilnet has no record of this salt",
    Code.T_BELOW_RANGE: "T is below the training range",
    Code.T_ABOVE_RANGE: "T is above the training range",
    Code.P_BELOW_RANGE: "P is below the training range",
    Code.P_ABOVE_RANGE: "P is above the training range",
    Code.TOTAL_P_ABOVE_RANGE: "the total P is above the training range",
    Code.T_OUTSIDE_CORRELATION: "{variable} is outside the range of {method}{span}",
    Code.P_OUTSIDE_CORRELATION: "{variable} is outside the range of {method}{span}",
    Code.OUTSIDE_CORRELATION: "{variable} is outside the range of {method}{span}",
    Code.DATA_GAP: "no measurement is near in both T and P",
    Code.CONDENSES: "the gas would condense",
    Code.ABOVE_DEW_POINT: "the vapour would condense",
    Code.SATURATES: "the liquid is near saturation with water; any more would form a second phase",
    Code.PAST_SATURATION: "the liquid holds more of this gas than it would alone at saturation",
    Code.ONE_PAPER: "one source alone measured this system",
    Code.DOUBTED_PAPER: "one source alone measured this system, and it is far from its relatives",
    Code.POOR_SYSTEM_FIT: "the fit misses this system's own points by over {limit} % on average",
    Code.SIMULATED: "model of simulated data",
    Code.DOUBTFUL_CONSTANTS: "{message}",
    Code.UNPHYSICAL_CONSTANTS: "this rests on critical constants of the salt that are not physical",
    Code.ESTIMATED_INPUT: "{quantity} estimated as {value:.4g} {unit}",
    Code.U0_GIVEN: "u0 as given",
    Code.U0_FITTED: "u0 from the fitted data",
    Code.U0_PRINTED: "u0 from Vakili's Table 4",
    Code.U0_ESTIMATED: "u0 estimated from structure ({error:.1f} % on {tested_on})",
    Code.ONE_INTERACTION: "one π holds only near the x it came from",
    Code.FILIPPOV: "mixed with water by Filippov's rule, as no π was given or fitted",
    Code.PROPERTY_MISSING: "no value",
    Code.HELD_AT_LIMIT: "held at the limit of what is possible",
    Code.PROBABLY_SOLID: "probably solid at this T",
    Code.PROBABLY_DECOMPOSES: "it probably decomposes at this T",
    Code.MAY_FREEZE: "the salt may freeze in the {vessel}",
    Code.MAY_DECOMPOSE: "the salt may decompose in the {vessel}",
    Code.FRESH_VISCOSITY: "the viscosity is the fresh liquid's, before it binds any gas",
    Code.THICKENS: (
        "the viscosity is the fresh liquid's; salts with an amine group can grow a hundred times "
        "as viscous as they load"
    ),
    Code.UNCHECKED_MIXTURE: "no measurement of these gases together has checked this",
    Code.WET_LIQUID: "the salt takes up water, whose effect on other gases is only roughly known",
    Code.SHARED_SITE: "outside the model",
    Code.NO_EQUILIBRIUM: "no equilibrium was found",
    Code.CANNOT_RUN: "it cannot run",
    Code.NO_HEAT_OF_ABSORPTION: (
        "the model gives no heat of absorption between the absorber and the generator"
    ),
    Code.MAY_NOT_RUN: "within the solubility's errors, it might not run",
    Code.HIGH_CIRCULATION: "the pump moves over {limit:g} kg for each kg of refrigerant",
    Code.DOUBTFUL_COP: "so high a COP needs a heat of absorption that is doubtfully low",
    Code.PAST_REFERENCE_EQUATION: "the refrigerant's equation of state holds only up to {T:g} K",
    Code.POOR_EXPORT_FIT: "this equation fits poorly; narrow the ranges, or try another",
    Code.EQUATION_LACKS_REACTION: (
        "{reaction}, and this equation knows no reaction, so it is no model of this liquid"
    ),
    Code.NO_BUBBLE_POINT: "it has no bubble point at {states} of the states",
    Code.FITTED_PC: (
        "the salt's Pc was fitted to this gas, so take its density from the DIPPR form, and "
        "use no other export's k12 with it"
    ),
    Code.VOLATILE_SALT: "these constants give the salt a vapour pressure of {Pa:.2g} Pa at {T:g} K",
    Code.ONE_TEMPERATURE: "it was fitted at one temperature, and says nothing of others",
    Code.CONTINUED_VAPOUR_PRESSURE: (
        "above {Tc:.1f} K, Psat is a continuation, so use the one given"
    ),
    Code.TOO_FEW_POINTS: "too few points",
    Code.TOO_FEW_TO_RETEST: "too few points to remove one that fails and test again",
    Code.TOO_FEW_PRESSURES: "too few points once repeated pressures count as one",
    Code.REPEATED_PRESSURE: "repeated pressure near {P:.4g} MPa",
    Code.TEST_LACKS_REACTION: "the test does not apply",
    Code.UNSOLVED_FIT: "failed fit",
    Code.MISSED_PRESSURES: "failed fit",
    Code.PASSES_WITHOUT_POINTS: "passes without {removed} of its {points} points",
    Code.TOO_MANY_FAIL: "{failing} of its {points} points fail",
    Code.STILL_FAILS: "still fails without {removed} of its {points} points",
    Code.WEAK_TEST: "weak evidence",
    Code.PASSES_REFINED: "TC by the refined areas",
    Code.ONLY_SCATTER: "only scatter or spacing",
    Code.TOO_SCATTERED: "too scattered to judge",
    Code.STEP: "x steps by {step:+.0f} % between {below:.4g} and {above:.4g} MPa",
    Code.COARSE_TEST: "weak evidence",
    Code.UNCERTAIN_SCATTER: "weak evidence",
    Code.UNCERTAIN_POINT: "the point at {P:.4g} MPa could be {size:.0f} % off and pass",
    Code.CURVE_FALLS: "x falls by {fall:.0f} % as P rises",
    Code.X_FALLS: "x falls as P rises, in {falls} of its {intervals} intervals",
    Code.SOURCES_DISAGREE: (
        "its source disagrees with {others} other(s), by up to {gap:.0f} % in {compared}"
    ),
    Code.POINT_UNSOLVED: "the fitted equation has no bubble pressure at this point",
    Code.POINT_CONDENSES: "the pure gas would be a liquid at this pressure",
    Code.POINT_BESIDE_UNSOLVED: "the area to the {neighbour} point cannot be computed",
    Code.POINT_FAILS_PRESSURE: "ΔP is {dP:+.1f} %, beyond ±{limit:g} %",
    Code.POINT_FAILS_AREA: "ΔA to the {neighbour} point is {dA:+.1f} %, beyond ±{limit:g} %",
    Code.POINT_BEYOND_SCATTER: (
        "x is {dx:+.1f} % from the curve of the other points, which scatter by {scatter:.1f} %"
    ),
    Code.POINT_BEYOND_STEP: "a step in x parts it from most of the other points",
    Code.POINT_OF_FAILED_ISOTHERM: "its whole isotherm is rejected ({outcome})",
}

# What follows the headline, after a colon. A list of properties takes its place.
EXPLANATIONS = {
    Code.NEW_SYSTEM: "the model has no measurement of this gas in this liquid",
    Code.NEW_LIQUID: "not in the training data",
    Code.NEW_LIQUID_FOR_GAS: "the model has no measurement of it with this kind of gas",
    Code.NEW_GAS: "not in the training data, or only in liquids that bind it",
    Code.NEW_GAS_AND_LIQUID: "the least certain kind of prediction",
    Code.NEW_PAIR: "the model has no measurement of this solute in this liquid",
    Code.NEW_SOLUTE: "not in the training data",
    Code.NEW_SOLUTE_AND_LIQUID: "the least certain kind of prediction",
    Code.NEW_CATION: "in no liquid of the training data",
    Code.NEW_ANION: "in no liquid of the training data",
    Code.UNLIKE_GAS: "the gas is unlike any in training, so x is a guess",
    Code.UNLIKE_LIQUID: "the liquid is unlike any in training, so x is a guess",
    Code.REACTS: "{reaction}, so x is a guess, which may leave out all that is bound",
    Code.CONDENSES: "P is above its saturation pressure",
    Code.ABOVE_DEW_POINT: "P is above its dew point",
    Code.SHARED_SITE: "{gases} compete for one site of the liquid, so x is a guess",
    Code.NO_EQUILIBRIUM: "the liquid may not hold so much gas at any pressure",
    Code.CANNOT_RUN: (
        "the liquid holds no less refrigerant in the generator than in the absorber; "
        "heat the generator, or cool the absorber or the condenser"
    ),
    Code.TOO_FEW_POINTS: "the test needs {needed} at one temperature",
    Code.TOO_FEW_PRESSURES: "the test needs {needed}",
    Code.REPEATED_PRESSURE: "--areas calibrated tests such an isotherm",
    Code.TEST_LACKS_REACTION: "{reaction}, and an equation of state knows no reaction",
    Code.UNSOLVED_FIT: "no bubble pressure at {unsolved} of {points} points",
    Code.MISSED_PRESSURES: "pressures deviate by over {limit:.0f} %",
    Code.WEAK_TEST: "the model has a parameter for every point tested",
    Code.UNCERTAIN_SCATTER: "with so few points, the scatter may be over {limit:g} %",
    Code.COARSE_TEST: "a point that is {size:.0f} % off could pass",
    Code.ONLY_SCATTER: "TC by the calibrated areas, with a scatter of {scatter:.1f} % in x",
    Code.TOO_SCATTERED: "x scatters by {scatter:.1f} %, and the limit is {limit:g} %",
}


def sentence(remark: Remark) -> str:
    """The remark in words.

    >>> sentence(Remark(Code.T_ABOVE_RANGE, stage="generator"))
    'in the generator, T is above the training range'
    >>> sentence(Remark(Code.NEW_ANION, properties=("density", "viscosity")))
    'new anion: density, viscosity'
    """
    rest = ", ".join(remark.properties) or EXPLANATIONS.get(remark.code)
    text = ": ".join(filter(None, [HEADLINES[remark.code], rest])).format(**dict(remark.details))
    if remark.stage:
        text = f"in the {remark.stage}, {text}"
    if remark.share < 1:
        text = f"at {remark.share:.0%} of the states, {text}"
    return f"{remark.gas}: {text}" if remark.gas else text
