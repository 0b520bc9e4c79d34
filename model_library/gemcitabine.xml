<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="gemcitabine" name="gemcitabine" substanceUnits="item" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>Source: the comparison of SSA-CR with RSSA, section 4.3, and Thanh, IET Systems Biology (2018), section 4.2. The end time there is 24.</p>
      </body>
    </notes>
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="dFdC_out" compartment="cell" initialAmount="100000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdC" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdU" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdU_out" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dCK" compartment="cell" initialAmount="1000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdC_MP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdC_DP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdC_TP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdU_MP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdU_DP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdU_TP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dCMPD" compartment="cell" initialAmount="1000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdC_TP_DNA" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdU_TP_DNA" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="CDP" compartment="cell" initialAmount="2000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="RR" compartment="cell" initialAmount="1000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dCDP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dCTP" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="CTP_DNA" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dCTP_dCK" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdC_DP_RR" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="dFdC_TP_dCMPD" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k1" value="99.7234" constant="true"/>
      <parameter id="k2" value="0.00261675" constant="true"/>
      <parameter id="k3" value="4.72336e-05" constant="true"/>
      <parameter id="k4" value="0.508194" constant="true"/>
      <parameter id="k5" value="0.0104994" constant="true"/>
      <parameter id="k6" value="0.875208" constant="true"/>
      <parameter id="k7" value="23.7162" constant="true"/>
      <parameter id="k8" value="2.12216" constant="true"/>
      <parameter id="k9" value="25.2037" constant="true"/>
      <parameter id="k10" value="14.4908" constant="true"/>
      <parameter id="k11" value="0.00968" constant="true"/>
      <parameter id="k12" value="0.000560415" constant="true"/>
      <parameter id="k13" value="0.7844" constant="true"/>
      <parameter id="k14" value="0.0420541" constant="true"/>
      <parameter id="k15" value="1.64322" constant="true"/>
      <parameter id="k16" value="0.000905139" constant="true"/>
      <parameter id="k17" value="0.00476746" constant="true"/>
      <parameter id="k18" value="4.559e-05" constant="true"/>
      <parameter id="k19" value="0.544456" constant="true"/>
      <parameter id="k20" value="0.00737496" constant="true"/>
      <parameter id="k21" value="100" constant="true"/>
      <parameter id="k22" value="0.5" constant="true"/>
      <parameter id="k23" value="252.037" constant="true"/>
      <parameter id="k24" value="5" constant="true"/>
      <parameter id="k25" value="0.0001" constant="true"/>
      <parameter id="k26" value="0.1" constant="true"/>
      <parameter id="k27" value="0.0001" constant="true"/>
      <parameter id="k28" value="100" constant="true"/>
      <parameter id="k29" value="0.1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="R1" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_out" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k1 </ci>
              <ci> dFdC_out </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R2" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_out" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k2 </ci>
              <ci> dFdC </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R3" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_out" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k3 </ci>
              <ci> dFdC_out </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R4" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_out" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k4 </ci>
              <ci> dFdU </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R5" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC" stoichiometry="1" constant="true"/>
          <speciesReference species="dCK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_MP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k5 </ci>
              <ci> dFdC </ci>
              <ci> dCK </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R6" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_MP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k6 </ci>
              <ci> dFdC_MP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R7" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_MP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_DP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k7 </ci>
              <ci> dFdC_MP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R8" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_DP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_MP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k8 </ci>
              <ci> dFdC_DP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R9" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_DP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_TP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k9 </ci>
              <ci> dFdC_DP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R10" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_TP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_DP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k10 </ci>
              <ci> dFdC_TP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R11" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU" stoichiometry="1" constant="true"/>
          <speciesReference species="dCK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_MP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k11 </ci>
              <ci> dFdU </ci>
              <ci> dCK </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R12" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU_MP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k12 </ci>
              <ci> dFdU_MP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R13" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU_MP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_DP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k13 </ci>
              <ci> dFdU_MP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R14" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU_DP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_MP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k14 </ci>
              <ci> dFdU_DP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R15" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU_DP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_TP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k15 </ci>
              <ci> dFdU_DP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R16" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU_TP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_DP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k16 </ci>
              <ci> dFdU_TP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R17" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k17 </ci>
              <ci> dFdC </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R18" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_MP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCMPD" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_MP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCMPD" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k18 </ci>
              <ci> dFdC_MP </ci>
              <ci> dCMPD </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R19" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_TP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_TP_DNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k19 </ci>
              <ci> dFdC_TP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R20" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdU_TP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdU_TP_DNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k20 </ci>
              <ci> dFdU_TP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R21" reversible="false">
        <listOfProducts>
          <speciesReference species="CDP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> k21 </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R22" reversible="false">
        <listOfReactants>
          <speciesReference species="CDP" stoichiometry="1" constant="true"/>
          <speciesReference species="RR" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dCDP" stoichiometry="1" constant="true"/>
          <speciesReference species="RR" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k22 </ci>
              <ci> CDP </ci>
              <ci> RR </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R23" reversible="false">
        <listOfReactants>
          <speciesReference species="dCDP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dCTP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k23 </ci>
              <ci> dCDP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R24" reversible="false">
        <listOfReactants>
          <speciesReference species="dCTP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="CTP_DNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k24 </ci>
              <ci> dCTP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R25" reversible="false">
        <listOfReactants>
          <speciesReference species="dCTP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dCTP_dCK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k25 </ci>
              <ci> dCTP </ci>
              <ci> dCK </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R26" reversible="false">
        <listOfReactants>
          <speciesReference species="dCTP_dCK" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dCTP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCK" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k26 </ci>
              <ci> dCTP_dCK </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R27" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_DP" stoichiometry="1" constant="true"/>
          <speciesReference species="RR" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_DP_RR" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k27 </ci>
              <ci> dFdC_DP </ci>
              <ci> RR </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R28" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_TP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCMPD" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_TP_dCMPD" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k28 </ci>
              <ci> dFdC_TP </ci>
              <ci> dCMPD </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="R29" reversible="false">
        <listOfReactants>
          <speciesReference species="dFdC_TP_dCMPD" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="dFdC_TP" stoichiometry="1" constant="true"/>
          <speciesReference species="dCMPD" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k29 </ci>
              <ci> dFdC_TP_dCMPD </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
