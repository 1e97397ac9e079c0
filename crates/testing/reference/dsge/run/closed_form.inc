steady_state_model;
  a = 1; g = 0.25;
  k = (alpha/(1/bet - 1 + delta))^(1/(1 - alpha));
  y = k^alpha;
  c = y - g - delta*k;
end;
