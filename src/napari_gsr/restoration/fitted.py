"""The values that were fitted to results, rather than derived or cited.

Each class names the command that fits its values again, and prints the gain on pictures that it held out. With
`--pairs FOLDER`, ablation.py fits to real recordings as well. A search keeps a number's type and sign, its side of one,
and its place in a tuple's order. Levels are thresholds for the paper's 64 × 60 groups, on its scale of 0–255.
"""


class Regularisation:
    """python benchmarks/ablation.py exact worn --vary Regularisation"""

    # The threshold is near the paper's for its usual noise, and follows σ outside that range.
    usual_level, level_per_sigma, level_per_root_sigma = 190.0, 14.5, 210.0
    # λ/σ², by the share of frequencies at which detail of this strength tops the noise.
    typical_detail, lam_base, lam_per_seen = 50.0, 0.12, 0.35
    # And by the noise that the operator passes, which matters if it passes most of it.
    lam_per_spread, largest_spread, lam_over_passed_noise = 0.012, 25.0, 0.038
    # Noise limits deblurring most where the blur passes this share of the power.
    limiting_power = 0.02
    # The λ/σ² below which noise breaks through the threshold.
    critical_share_of_mu, safe_lam_base, safe_lam_per_exposed = 0.1, 0.21, 0.2


class Stages:
    """python benchmarks/ablation.py exact holes sensed --vary Stages"""

    # A run has settled when an iteration changes the picture by less than this.
    settled = 0.6
    # The first two stages have patches this much larger than the last, up to a limit.
    narrowing, widest_narrowing = (1.5, 1.25), 32
    # Light groups' stride and window, over those of full ones, and how many last iterations have full ones.
    light_stride, light_window, full_iterations = 1.5, 0.75, 3
    # The β of the Kaiser window on patches, in denoising and for light groups.
    taper = 2.0


class Stacks:
    """python benchmarks/ablation.py series --vary Stacks"""

    # The most `plane_change` for which each kind of search is the best.
    video_change, similar_change = 0.6, 1.2


class NoiseEstimate:
    """python benchmarks/ablation.py white photons grain vignetted clean jpeg patterned exact --vary NoiseEstimate"""

    # The flattest blocks, at least so many, and those that are compared with them.
    flattest_share, fewest_flattest, next_share = 0.06, 60, 0.25
    # Their power grows by the first share by chance, and beyond the second it clearly does.
    chance_growth, clear_growth = 0.04, 0.15
    # What it costs a fit to take texture for much more than that growth, and the least exponent with which it falls.
    growth_penalty, least_fall = 0.4, 1.0
    # Differences between planes are nothing but noise if those two planes apart are no larger than this, and if they
    # hold at most the second share of the planes' coarse power.
    still_ratio, still_share = 1.15, 0.3
    # A Gaussian texture is allowed for if its spectrum differs from the noise's by this much, in logarithm.
    softer = 0.7
    # Texture may also have passed through a given PSF's |H|² to this power.
    narrower_blur = 0.6
    # Beyond this deviance the spectrum is fitted again, on a floor of this share of its middle frequencies.
    poor_fit, floor_share = 0.025, 0.1
    # Beyond this deviance no noise explains the spectrum.
    no_fit = 0.4
    # All of the grain counts as noise once the evidence for it is this many times the growth.
    full_evidence_per_growth = 0.3
    # Grain has to lower the mean deviance by so much, by more where the blocks grow, and by this factor.
    least_evidence, evidence_per_growth, most_growth, least_cost_ratio = 0.012, 0.06, 0.25, 1.5
    # A further term in the variance has to leave at most this share of the misfit, of which so much is chance.
    misfit_for_gain, misfit_for_speckle, misfit_for_field, chance_misfit = 0.75, 0.7, 0.6, 0.05
    # With grain, that share is this much smaller.
    misfit_for_grain = 0.7
    # What a level above the fit counts for, and the factor that undoes the bias which that brings.
    weight_above, curve_bias = 0.5, 1.06
    # The variance has to differ by these factors: with the brightness, over the field, and between planes.
    clear_rise, clear_field, clear_planes = 1.5, 2.2, 1.4
    # Four measures of the gain on small objects agree if they lie within this factor.
    same_gain = 1.4
    # What bending costs the map of the field.
    field_stiffness = 0.5
    # A level that is worth less than this is mostly texture.
    least_weight = 0.3
    # Brightness and colour differ in their noise if one has this many times the other's σ.
    clear_colour = 1.2
    # A fixed pattern counts from this share of the other noise's variance, if that share of the scene changes.
    least_pattern, moving_share = 0.25, 0.1
    # The white noise that does as much harm as JPEG's error, over the jumps between its blocks, if those are
    # this share of the span. It follows their size, since they are measured with a limit.
    sigma_per_jump, usual_jump = 2.2, 0.02
    # Noise of more than this many times the jumps would have hidden them.
    most_per_jump = 5.0


class LowPassedNoise:
    """python benchmarks/ablation.py enlarged noisy_jpeg jpeg clean --vary LowPassedNoise"""

    # The power at middle frequencies over that at the finest: at least in the picture, and at most once it is reduced.
    least_fall, most_fall, most_fall_in_jpeg = 1.5, 2.2, 1.55
    # The reduced picture has to be mostly noise, and hold this many times the variance that was found.
    most_growth, least_purity, clear_excess = 1.5, 0.75, 1.3
    # At twice the frequency, an enlargement leaves at most this share of the power.
    cut_off = 0.08
    # The Gaussian grain that stands for it.
    width_per_reduction, sigma_share = 0.36, 1.15


class Blank:
    """python benchmarks/blank_regions.py --vary Blank"""

    # The most structure, over the noise, in what is taken for blank, and in what the user says is blank.
    most_structure, most_when_told = 1.25, 1.8
    # Or the most beyond any grain that could be noise.
    most_beyond_grain = 1.1


class ResultCheck:
    """python benchmarks/ablation.py white grain clean enlarged exact --score warning --vary ResultCheck"""

    # Over the power of the data's flattest blocks, the most that may be removed, given as noise, and left.
    most_removed, most_given, most_left = 1.4, 3.0, 0.4
    # As a share of the picture's span, less than this is not worth a warning.
    visible = 0.015
    # From the flattest blocks to the next, the power of noise grows by less than the first, if texture lies under it.
    # The share of the picture's power that was removed as grain, times that growth, may be at most the second.
    growth_of_noise, most_texture_removed = 0.35, 0.055
    # The standard deviations by which a spot may stand out of what a deblurred result leaves unexplained.
    # This share of the brightness counts as noise.
    spot_score, spot_share = 7.5, 0.02


class CameraNoise:
    """python benchmarks/ablation.py camera clean_colour --vary CameraNoise"""

    # The scene would blur a fit of the grain, so that of the brightness and that of the colour are taken as typical.
    share, widths = 0.97, (0.7, 1.7)
    # The others are ratios of variances. The colour's noise has to be this many times what the flattest blocks show,
    # and is removed with a margin, which costs little detail.
    clear_excess, colour_margin = 2.5, 1.5
    # That of the brightness is at most this many times the flattest blocks', and this quantile of all blocks'.
    over_flattest, quantile = 2.6, 0.4
    # It is also at most so many times the colour's, for these ratios of the flattest blocks' to the colour's.
    texture_ratios, limits = (11.0, 25.0), (16.0, 2.5)


class Colours:
    """python benchmarks/ablation.py camera clean_colour --vary Colours"""

    # The mean product of two colours' signs of noise is about 0 for stains, and from 0.35 to 0.95 for cameras.
    shared_signs = 0.2
    # Colours are restored apart if one has this many times the finest detail of another.
    unlike_noise = 4.0


class Impulses:
    """python benchmarks/ablation.py impulses --vary Impulses"""

    # Between these shares of the pixels, the standard deviations that make an impulse fall to the last value.
    shares, least_when_common = (0.001, 0.008), 3.0


class LineOffsets:
    """python benchmarks/ablation.py offsets --vary LineOffsets"""

    # The least variance of a step between rows, over the noise's, and how much larger a mean's error is than by chance.
    least_misfit, error_factor = 2.0, 2.0
    # The scene's slope is taken over so many rows, and adds so many times its square to that error.
    slope_rows, slope_factor = 4.0, 3.0


class Denoising:
    """python benchmarks/ablation.py white photons grain dim --vary Denoising"""

    # The last threshold, the first as a multiple of it, and how that rises with fewer passes.
    level_per_sigma, first_level, start_exponent = 2.6, 3.9, 0.45
    # Whitening treats noise as having at least this share of its peak power.
    whitening_floor = 0.1
    # Faint spots are looked for at these widths, and need this many times the power that noise has around them.
    spot_widths, spot_evidence, spot_surroundings = (7, 3), 2.2, 41


class Multiscale:
    """python benchmarks/ablation.py dim sparse --vary Multiscale"""

    # What the quarter-size estimate counts for beside the half-size one.
    coarser_share = 0.67
    # Under these mean counts, pixels are binned by four and by two.
    photons_to_bin = 0.06, 0.4
    # The bands of their linear estimate, as the sigma at which each ends. This share of their power is from close by.
    bands, local_share, local_width = (1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 11.0), 0.4, 15


class Inpainting:
    """python benchmarks/ablation.py holes --vary Inpainting"""

    first_level, last_level = 800.0, 50.0
    # What a filled pixel counts for in matching.
    weight_in_holes = 0.1


class Recovery:
    """python benchmarks/ablation.py sensed --vary Recovery"""

    first_level, last_level = 700.0, 45.0


class Deblurring:
    """python benchmarks/ablation.py exact guessed spots --vary Deblurring"""

    # As a multiple of the last.
    first_level = 6.0
    # A real PSF is never exact, and its misfit acts as noise in proportion to the image's slopes. These are how many
    # pixels it is taken to be off: throughout, and at edges that are `steep` times as steep as is typical.
    psf_error, error_at_edges, found_error_at_edges, steep = 0.27, 0.2, 0.6, 5.0
    # The σ of white noise that does as much harm as JPEG's error, over that of its jumps and of its rounding.
    jpeg_harm = 2.0, 1.8
    # A pixel counts at most this many times as much as a typical one, and its misfit at most so many times its noise.
    greatest_weight, largest_misfit = 4.0, 50.0
    # λ rises in an image with less detail than this. That costs a little PSNR in simulations, and keeps a worm-like
    # pattern out of real micrographs.
    usual_detail, detail_exponent = 0.4, 0.55


class CountedPlanes:
    """python benchmarks/ablation.py dim_blur stars exact --vary CountedPlanes"""

    # Least squares does better if what so many of Richardson and Lucy's steps leave weak has more power than the
    # noise, by one more time the noise's for each such share of the span that its σ is.
    plain_steps, sigma_per_signal = 10, 0.02
    # Photon noise of this share of the span makes a picture dim in any case.
    few_photons = 0.04
    # The last threshold in standard deviations of the noise, the first as a multiple of it, and μ.
    level, first_level, mu = 28.0, 1.3, 0.1
    # Under this sigma of the PSF, a data step is shorter in proportion.
    narrow = 1.1
    # Black is the least within so many pixels, or so many of the PSF's sigmas if that is more.
    least_reach, reach_per_spread = 15.0, 6.0
    # It lies under that by so many times what one more blur adds to the least, and so many standard deviations.
    depth, headroom = 3.0, 0.3
    # The first guess takes so many steps for each factor of e by which the light under the PSF exceeds this.
    steps_per_log, least_light, most_first_steps = 4.0, 1000.0, 14


class Transients:
    """python benchmarks/ablation.py series flashes --vary Transients"""

    # The edge of a window, and the standard deviations from which a change counts.
    window, evidence = 20, 1.3
    # The width of the filter that looks for a brief change in the residual, and the standard deviations that it needs.
    flash_width, flash_score = 7, 4.5
    # A window counts as still while all other change in it has less power than these multiples of the noise's.
    other_change = 1.0, 2.0
    # A pattern counts as a change of brightness from these shares that have one sign.
    one_sidedness = 0.5, 0.8


class Exposure:
    """python benchmarks/ablation.py volume uneven_volume --vary Exposure"""

    # A plane is blank if it has less than this share of its neighbours' contrast.
    blank_contrast = 0.2
    # What the cells share counts as flicker if it is this many times what chance gives, and this large.
    flicker_over_chance, least_flicker = 8.0, 0.005


class CountedVolumes:
    """python benchmarks/ablation.py volume hazy_spots --vary CountedVolumes"""

    # μ follows the sum of the PSF's squares, which says how strongly the data constrain one voxel.
    widefield_squares, widefield_mu, mu_exponent, mu_range = 5.8e-4, 0.02, 0.57, (0.015, 0.6)
    # The threshold, in standard deviations of the noise, follows μ.
    widefield_level, level_exponent = 54.0, -0.22
    # The first guess takes so many steps on binned counts. Then come plain and boosted ones, if the data are bright.
    binned_steps, photons_per_step, most_steps = 42, (300.0, 45.0), (75, 10)
    # The most by which those raise fine detail; more lets grain through. And a factor on the haze that is missing.
    boost, overshoot = 13.0, 1.15
    # Under so many counts in the mean, the result's local means are corrected.
    few_counts = 5.0


class StripeSearch:
    """python benchmarks/ablation.py stripes shadowed unstriped --vary StripeSearch"""

    # Gradients are weighted by these powers of their local variance plus these quantiles of it.
    for_direction, for_sharing, for_power = (0.5, 0.25), (1.0, 0.9), (2.0, 0.7)
    # A ridge is looked at if it stands out by this much, in logarithm.
    least_ridge = 0.2
    # Stripes repeat along their length by the first correlation, or in their finest detail by the second.
    least_correlation, least_fine_correlation = 0.3, 0.04
    # Under this correlation, or its square in the finest detail, the specimen could be what repeats.
    sure_correlation = 0.6
    # A ridge is compared with the power up to this slope beside it.
    sector = 0.6
    # The scene's own edges make a ridge that is so many times as wide, and at least as wide as this length and spread.
    pedestal = 3.5, 8.0, 8.0
    # What it costs a fit to take the stripes for e times as long.
    cost_of_length = 1.5
    # A band is sure at so many standard errors. Others differ from the next by about this share.
    sure_band, profile_step = 3.0, 0.6
    # Beyond this width in pixels, each band has at most this share of the next one's power.
    usual_width, wide_share = 20.0, 0.6
    # A line is no stripe if it is steeper than so many σ, and than so many times this quantile of the stripes.
    steepest_sigmas, beyond_tail, tail = 4.0, 2.0, 0.98
    # A black level other than zero has to explain this share more of the stripes.
    cost_of_black = 0.1
    # Channels and planes are solved together from the first correlation. The second leaves each something of its own.
    least_shared, most_shared = 0.3, 0.999


class Destriping:
    """python benchmarks/ablation.py stripes --vary Destriping"""

    # In the first guess a gradient counts as this many times its local variance, plus this share of the stripes'.
    caution, least_variance = 4.0, 0.01
    # The group steps remove noise of these shares of the stripes' σ, first and last.
    sigmas = 2.0, 0.5


class ErrorMap:
    """python benchmarks/ablation.py photons exact dim_blur holes stripes --score error --vary ErrorMap"""

    # The widths over which errors are averaged, under which the picture counts as detail, and of a hole's surroundings.
    smoothing, detail_width, activity_width = 7, 3, 9
    # To stand in for the truth, a denoised picture gets back these shares of its residual, and of that once smoothed.
    residual_shares = 0.25, 0.8
    # It does so where its own detail has more than this share of the residual's power.
    least_detail = 0.05
    # Any other gets random detail of this strength, relative to its own under this width, partly even and white.
    lost_detail, lost_width, even_detail, white_detail = 0.75, 5, 0.4, 0.6
    # In deblurring planes, what the simulated errors count for, and the detail that the spectrum says is hidden.
    of_simulated, of_hidden = 0.5, 0.7
    # Up to this share of that lies everywhere, if the slopes do. A tile has at least that share of the scene's slopes.
    even_share, least_slopes = 0.8, 0.25
    # The result lacks the part of the scene that looks like stripes, and so shows this many times too little error.
    for_stripes = 2.2
    # The share of a fill's errors to lie within twice the map, and the guess with no trial.
    coverage, usual_ratio = 0.95, 1.0


class Scenes:
    """python benchmarks/ablation.py guessed blind sharp --vary Scenes"""

    # How steeply the power of photographs and micrographs falls with frequency.
    shallowest, usual_exponent, steepest = 1.8, 2.7, 3.4
    # The skew of an image's mid frequencies is under the first for scenes and tissue, and over the second for points.
    skew_of_scenes, skew_of_points = 1.2, 3.0
    # Points that overlap keep at least this.
    skew_of_crowds = 0.1
    # Power beyond this many times the model's, as from a woven texture, counts only by its logarithm.
    peak = 3.0


class PsfCheck:
    """python benchmarks/ablation.py exact guessed volume --vary PsfCheck"""

    # The blind search is skipped if the given PSF fits much better than no blur does, and as well as any similar PSF.
    cost_over_no_blur, cost_over_nearby = 0.8, 1.03
    # A PSF is contradicted if its cost exceeds the best one's by the first share; if dim or in 3-D, by the second.
    excess, sure_excess = 0.09, 0.3
    # The share of the frequencies at which a bright, detailed picture stands above its noise.
    usual_signal = 0.3
    # Chance and a scene's own pattern cost less than this.
    poor_fit = 0.15
    # Sizes of one shape fit alike if their costs lie within this factor.
    misfit = 1.11
    # Hidden from the check: so many times the finest power of a picture that was denoised, and at least this σ.
    over_finest, least_noise = 100.0, 0.001
    # A PSF this much narrower than the blur does no harm: it only sharpens too little.
    harmless_width = 0.55
    # A PSF is too deep if planes differ this many times as much as it allows, even at that share of its depth.
    axial_misfit, clear_shrinking = 1.5, 0.8


class BlindSearch:
    """python benchmarks/ablation.py blind sharp --vary BlindSearch"""

    # Factors on a shape's cost against a Gaussian's, since a short streak or a free kernel can fit a scene's texture.
    disk_penalty, streak_penalty, short_streak_penalty, shake_penalty = 1.02, 1.18, 1.7, 1.45
    short_streak, clear_win = 5.0, 0.9
    # The spectrum cannot tell a soft scene from a soft lens, and too wide does more harm than too narrow. So under the
    # first sigma a picture is left alone, and beyond it these shares of the fit are undone.
    fitted_sigmas, undone_shares = (0.6, 0.7, 1.0, 2.0), (0.8, 0.72, 0.88, 0.9)
    # A blur that is narrower than this may as well be the scene's own softness.
    least_sure = 0.8
    # Spots lie at many depths, and the PSF has to suit the sharpest of them.
    narrowing_for_points = 0.12
    # Undoing a real blur raises the mean slope, and by its noise spreads the slopes, by up to this much.
    most_growth, most_spreading, smoothness = 2.2, 1.06, 0.03
    # A blur shows only if the scene has this many times the noise's power at some frequencies.
    least_signal = 3.0
    # A smaller free kernel only copies the grain of the picture, such as that of an enlargement.
    slightest_shake = 1.3
