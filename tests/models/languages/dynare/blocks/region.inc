[name='Demand, @{r}']
gap_@{r} = 0.5*gap_@{r}(-1) + 0.1*gap_@{r}(+1) - 0.2*(rate - pi_@{r}(+1))
@#for other in regions - [r] when other != "west"
  + 0.05*gap_@{other}(-1)
@#endfor
  + e_gap_@{r};
pi_@{r} = 0.3*pi_@{r}(-1) + 0.4*pi_@{r}(+1) + slope*gap_@{r} + e_pi_@{r};
