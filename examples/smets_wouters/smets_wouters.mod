// Smets and Wouters (2007), "Shocks and Frictions in US Business Cycles", American Economic
// Review 97(3). Numbers in tags are those of the paper's equations.
//
// Parameters have the names that the authors use, and shocks are scaled as in their estimates:
// the risk premium enters the consumption equation with a coefficient of one, and the investment
// shock enters (8) without the printed factor 1 + beta*gamma^(1 - sigma_c).

@#ifndef lik_init
  @#define lik_init = 1
@#endif

// The economy with sticky prices and wages, and its twin without them or their mark-up shocks.
@#define economies = ["", "_flex"]

@#for e in economies
var y@{e} c@{e} i@{e} q@{e} k@{e} ks@{e} z@{e} rk@{e} w@{e} l@{e} rr@{e};
@#endfor
var pie r price_markup wage_markup;
var tfp premium spending investment policy price_shock wage_shock;
var dy dc dinve labobs pinfobs dw robs;
varexo ea eb eg eqs em epinf ew;

parameters csadjcost csigma chabb cprobw csigl cprobp cindw cindp czcap cfc crpi crr cry crdy
  constepinf constebeta constelab ctrend calfa cgy
  crhoa crhob crhog crhoqs crhoms crhopinf crhow cmap cmaw
  ctou cg clandaw curvp curvw;

ctou = 0.025;   // depreciation
cg = 0.18;      // share of exogenous spending
clandaw = 1.5;  // gross wage mark-up
curvp = 10;     // curvature of the Kimball aggregators
curvw = 10;

model(linear);
  # gam = 1 + ctrend/100;
  # beta_bar = gam^(-csigma)/(1 + constebeta/100);
  # future = beta_bar*gam;
  # habit = chabb/gam;
  # rental = 1/beta_bar - 1 + ctou;
  # wage = (1 - calfa)*((calfa/rental)^calfa/cfc)^(1/(1 - calfa));
  # capital_output = cfc*(calfa*wage/((1 - calfa)*rental))^(1 - calfa);
  # replacement = 1 - (1 - ctou)/gam;
  # investment_output = replacement*gam*capital_output;
  # consumption_output = 1 - cg - investment_output;
  # earnings_consumption = (1 - calfa)*rental*capital_output/(calfa*clandaw*consumption_output);
  # rate_effect = (1 - habit)/(csigma*(1 + habit));
  # adjustment = csadjcost*gam^2;

  @#for e in economies
  [name = '(1) resources@{e}']
  y@{e} = consumption_output*c@{e} + investment_output*i@{e} + rental*capital_output*z@{e} + spending;
  [name = '(2) consumption@{e}']
  c@{e} = (habit*c@{e}(-1) + c@{e}(+1) + (1 - 1/csigma)*earnings_consumption*(l@{e} - l@{e}(+1)))/(1 + habit)
    - rate_effect*rr@{e} + premium;
  [name = '(3) investment@{e}']
  i@{e} = (i@{e}(-1) + future*i@{e}(+1) + q@{e}/adjustment)/(1 + future) + investment;
  [name = '(4) value of capital@{e}']
  q@{e} = beta_bar*((1 - ctou)*q@{e}(+1) + rental*rk@{e}(+1)) - rr@{e} + premium/rate_effect;
  [name = '(5) production@{e}']
  y@{e} = cfc*(calfa*ks@{e} + (1 - calfa)*l@{e} + tfp);
  [name = '(6) capital services@{e}']
  ks@{e} = k@{e}(-1) + z@{e};
  [name = '(7) utilisation@{e}']
  z@{e} = (1 - czcap)/czcap*rk@{e};
  [name = '(8) accumulation@{e}']
  k@{e} = (1 - replacement)*k@{e}(-1) + replacement*(i@{e} + adjustment*investment);
  [name = '(11) rental rate@{e}']
  rk@{e} = w@{e} + l@{e} - ks@{e};
  [name = '(9) price mark-up@{e}']
  calfa*(ks@{e} - l@{e}) + tfp - w@{e} =
    @#if e == ""
    price_markup;
    @#else
    0;
    @#endif
  [name = '(12) wage mark-up@{e}']
  w@{e} - csigl*l@{e} - (c@{e} - habit*c@{e}(-1))/(1 - habit) =
    @#if e == ""
    wage_markup;
    @#else
    0;
    @#endif
  @#endfor

  [name = 'real rate']
  rr = r - pie(+1);
  [name = '(10) Phillips curve']
  pie = (cindp*pie(-1) + future*pie(+1)
    - (1 - cprobp)*(1 - future*cprobp)/(cprobp*(1 + (cfc - 1)*curvp))*price_markup)/(1 + future*cindp)
    + price_shock;
  [name = '(13) wages']
  w = (w(-1) + future*(w(+1) + pie(+1)) - (1 + future*cindw)*pie + cindw*pie(-1)
    - (1 - cprobw)*(1 - future*cprobw)/(cprobw*(1 + (clandaw - 1)*curvw))*wage_markup)/(1 + future)
    + wage_shock;
  [name = '(14) policy rule']
  r = crr*r(-1) + (1 - crr)*(crpi*pie + cry*(y - y_flex)) + crdy*(y - y_flex - y(-1) + y_flex(-1)) + policy;

  tfp = crhoa*tfp(-1) + ea;
  premium = crhob*premium(-1) + eb;
  spending = crhog*spending(-1) + eg + cgy*ea;
  investment = crhoqs*investment(-1) + eqs;
  policy = crhoms*policy(-1) + em;
  price_shock = crhopinf*price_shock(-1) + epinf - cmap*epinf(-1);
  wage_shock = crhow*wage_shock(-1) + ew - cmaw*ew(-1);

  // (15), in per cent a quarter.
  dy = ctrend + y - y(-1);
  dc = ctrend + c - c(-1);
  dinve = ctrend + i - i(-1);
  dw = ctrend + w - w(-1);
  labobs = constelab + l;
  pinfobs = constepinf + pie;
  robs = 100*((1 + constepinf/100)/beta_bar - 1) + r;
end;

steady_state_model;
  @#for series in ["dy", "dc", "dinve", "dw"]
  @{series} = ctrend;
  @#endfor
  labobs = constelab;
  pinfobs = constepinf;
  robs = 100*((1 + constepinf/100)*(1 + constebeta/100)*(1 + ctrend/100)^csigma - 1);
end;

// The priors of Tables 1A and 1B. The search starts from the published posterior means.
estimated_params;
  stderr ea,    0.45, 0.01,  3, inv_gamma_pdf, 0.1, 2;
  stderr eb,    0.23, 0.025, 5, inv_gamma_pdf, 0.1, 2;
  stderr eg,    0.53, 0.01,  3, inv_gamma_pdf, 0.1, 2;
  stderr eqs,   0.45, 0.01,  3, inv_gamma_pdf, 0.1, 2;
  stderr em,    0.24, 0.01,  3, inv_gamma_pdf, 0.1, 2;
  stderr epinf, 0.14, 0.01,  3, inv_gamma_pdf, 0.1, 2;
  stderr ew,    0.24, 0.01,  3, inv_gamma_pdf, 0.1, 2;

  csadjcost,  5.74, 2,     15,    normal_pdf, 4,     1.5;    // investment adjustment cost
  csigma,     1.38, 0.25,  3,     normal_pdf, 1.5,   0.375;  // inverse elasticity of substitution
  chabb,      0.71, 0.001, 0.99,  beta_pdf,   0.7,   0.1;    // habit
  cprobw,     0.70, 0.3,   0.95,  beta_pdf,   0.5,   0.1;    // wage stickiness
  csigl,      1.83, 0.25,  10,    normal_pdf, 2,     0.75;   // inverse elasticity of labour supply
  cprobp,     0.66, 0.5,   0.95,  beta_pdf,   0.5,   0.1;    // price stickiness
  cindw,      0.58, 0.01,  0.99,  beta_pdf,   0.5,   0.15;   // wage indexation
  cindp,      0.24, 0.01,  0.99,  beta_pdf,   0.5,   0.15;   // price indexation
  czcap,      0.54, 0.01,  1,     beta_pdf,   0.5,   0.15;   // cost of utilisation
  cfc,        1.60, 1,     3,     normal_pdf, 1.25,  0.125;  // one plus the share of fixed costs
  crpi,       2.04, 1,     3,     normal_pdf, 1.5,   0.25;   // response to inflation
  crr,        0.81, 0.5,   0.975, beta_pdf,   0.75,  0.1;    // interest rate smoothing
  cry,        0.08, 0.001, 0.5,   normal_pdf, 0.125, 0.05;   // response to the output gap
  crdy,       0.22, 0.001, 0.5,   normal_pdf, 0.125, 0.05;   // and to its change
  constepinf, 0.78, 0.1,   2,     gamma_pdf,  0.625, 0.1;    // mean inflation
  constebeta, 0.16, 0.01,  2,     gamma_pdf,  0.25,  0.1;    // rate of time preference
  constelab,  0.53, -10,   10,    normal_pdf, 0,     2;      // mean hours
  ctrend,     0.43, 0.1,   0.8,   normal_pdf, 0.4,   0.1;    // trend growth
  calfa,      0.19, 0.01,  1,     normal_pdf, 0.3,   0.05;   // share of capital
  cgy,        0.52, 0.01,  2,     normal_pdf, 0.5,   0.25;   // effect of productivity on spending

  crhoa,    0.95, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
  crhob,    0.22, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
  crhog,    0.97, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
  crhoqs,   0.71, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
  crhoms,   0.15, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
  crhopinf, 0.89, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
  crhow,    0.96, 0.001, 0.9999, beta_pdf, 0.5, 0.2;
  cmap,     0.69, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
  cmaw,     0.84, 0.01,  0.9999, beta_pdf, 0.5, 0.2;
end;

varobs dy dc dinve labobs pinfobs dw robs;
estimation(datafile = 'us.csv', presample = 4, lik_init = @{lik_init}) dy labobs pinfobs robs;
